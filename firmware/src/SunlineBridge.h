// An H-bridge of the TB6612 kind: two direction pins, and PWM that brakes while it is low.
// The mean voltage across the load is then the duty times the supply, whatever the current.
#pragma once

#include <Arduino.h>

class SunlineBridge {
 public:
  SunlineBridge(uint8_t pwmPin, uint8_t forwardPin, uint8_t reversePin)
      : pwmPin(pwmPin), forwardPin(forwardPin), reversePin(reversePin) {}

  void begin() {
    release();
    pinMode(pwmPin, OUTPUT);
    pinMode(forwardPin, OUTPUT);
    pinMode(reversePin, OUTPUT);
  }

  // From -1 to 1. What a call rounds off is carried to the next, so the mean is finer than a step.
  void setDuty(float duty) {
    float exact = fmin(fabs(duty), 1) * FULL_DUTY + carried;
    int steps = fmin(exact + 0.5f, FULL_DUTY);
    carried = exact - steps;
    digitalWrite(forwardPin, duty >= 0);
    digitalWrite(reversePin, duty < 0);
    analogWrite(pwmPin, steps);
  }

  // No current flows, so a motor coasts. A duty of zero would brake it.
  void release() {
    digitalWrite(forwardPin, LOW);
    digitalWrite(reversePin, LOW);
    digitalWrite(pwmPin, LOW);
    carried = 0;
  }

 private:
  static const int FULL_DUTY = 255;

  const uint8_t pwmPin, forwardPin, reversePin;
  float carried = 0;
};
