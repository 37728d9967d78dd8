// A reaction wheel: a brushed DC motor on an H-bridge, with a quadrature encoder.
//
// There is no current sensor, so the torque T is set through the motor's equation at speed w:
//     V = R T / K + K w
#pragma once

#include "Sunline.h"
#include "SunlineBridge.h"

struct SunlineMotor {
  float torqueConstant;  // K in Nm/A, which is also V s/rad
  float resistance;      // R in ohms, of the winding and the bridge
  float supply;          // in volts
  float maxTorque;       // in Nm; a larger command is clipped
  float pulsesPerTurn;   // of one of the encoder's channels
};

// PIN_A must have an interrupt. The speed is positive when A rises while B is low.
template <uint8_t PIN_A, uint8_t PIN_B>
class SunlineWheel : public SunlineDevice {
 public:
  SunlineWheel(SunlineBridge bridge, const SunlineMotor &motor)
      : SunlineDevice(SUNLINE_WHEEL), bridge(bridge), motor(motor) {}

  void begin() override {
    bridge.begin();
    pinMode(PIN_A, INPUT_PULLUP);
    pinMode(PIN_B, INPUT_PULLUP);
    attachInterrupt(digitalPinToInterrupt(PIN_A), countPulse, RISING);
  }

  void update(uint32_t nowUs) override {
    if (nowUs - estimatedUs >= WINDOW_US) estimateSpeed();
    if (torque != 0) applyTorque();
  }

  bool measure(sunline_sample &sample) override {
    sample.values[0] = speed;
    sample.age_us = micros() - speedAtUs;
    return true;
  }

  // Zero torque opens the bridge. Cancelling the back-EMF with too large a K would run away.
  void drive(float level) override {
    torque = constrain(level, -motor.maxTorque, motor.maxTorque);
    torque == 0 ? bridge.release() : applyTorque();
  }

 private:
  // An Uno times a pulse to about 10 us, which is 0.05 % of this.
  static const uint32_t WINDOW_US = 19000;
  static const uint32_t STOPPED_US = 500000;

  static void countPulse() {
    pulses += digitalRead(PIN_B) ? -1 : 1;
    pulseUs = micros();
  }

  // Whole pulses over the exact time that they took, which is as good at low speed as at high.
  void estimateSpeed() {
    noInterrupts();
    int16_t turned = pulses;
    uint32_t latestUs = pulseUs;
    pulses = 0;
    interrupts();
    estimatedUs = speedAtUs = micros();
    float pulseRadians = TWO_PI / motor.pulsesPerTurn;
    if (turned != 0 && latestUs != startUs) {
      uint32_t spanUs = latestUs - startUs;
      speed = turned * pulseRadians * 1e6f / spanUs;
      speedAtUs = latestUs - spanUs / 2;
      startUs = latestUs;
    } else if (estimatedUs - startUs < STOPPED_US) {
      // It cannot be turning faster than this, or a pulse would have come.
      float bound = pulseRadians * 1e6f / (estimatedUs - startUs);
      speed = constrain(speed, -bound, bound);
    } else {
      speed = 0;
      startUs = estimatedUs - STOPPED_US;
    }
  }

  void applyTorque() {
    float volts = motor.resistance * torque / motor.torqueConstant + motor.torqueConstant * speed;
    bridge.setDuty(volts / motor.supply);
  }

  static volatile int16_t pulses;
  static volatile uint32_t pulseUs;

  SunlineBridge bridge;
  const SunlineMotor motor;
  float torque = 0, speed = 0;
  uint32_t startUs = 0, estimatedUs = 0, speedAtUs = 0;
};

template <uint8_t PIN_A, uint8_t PIN_B>
volatile int16_t SunlineWheel<PIN_A, PIN_B>::pulses;
template <uint8_t PIN_A, uint8_t PIN_B>
volatile uint32_t SunlineWheel<PIN_A, PIN_B>::pulseUs;
