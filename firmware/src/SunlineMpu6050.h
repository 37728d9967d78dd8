// An IMU of the MPU-6050 kind on I2C, as two devices: `gyro` and `accelerometer`.
//
// Both report the chip's own x, y and z, as the mean since they were last asked.
// The gyro's range is 250 deg/s, so `gyros.count_arcsec` is 3600 / 131 = 27.481.
#pragma once

#include <Wire.h>

#include "Sunline.h"

class SunlineMpu6050 {
 public:
  class Channel : public SunlineDevice {
   public:
    Channel(sunline_kind kind, SunlineMpu6050 &chip, float scale)
        : SunlineDevice(kind), chip(chip), scale(scale) {}

    void begin() override { chip.begin(); }
    void update(uint32_t nowUs) override { chip.poll(nowUs); }

    bool measure(sunline_sample &sample) override {
      if (micros() - chip.readUs > STALE_US || !count) return false;
      for (uint8_t axis = 0; axis < 3; axis++) sample.values[axis] = scale * sums[axis] / count;
      if (kind == SUNLINE_ACCELEROMETER) {
        uint32_t halfSpanUs = (count - 1) * SunlineBoard::UPDATE_US / 2;
        sample.age_us = micros() - chip.readUs + halfSpanUs + FILTER_DELAY_US;
      }
      taken = true;
      return true;
    }

   private:
    friend class SunlineMpu6050;

    void add(const int16_t *counts) {
      if (taken || count == MAX_SUMMED) forget();
      for (uint8_t axis = 0; axis < 3; axis++) sums[axis] += counts[axis];
      count++;
    }

    void forget() {
      sums[0] = sums[1] = sums[2] = count = 0;
      taken = false;
    }

    SunlineMpu6050 &chip;
    const float scale;
    int32_t sums[3] = {};
    uint16_t count = 0;
    bool taken = false;
  };

  // The address is 0x69 if the chip's AD0 pin is high.
  explicit SunlineMpu6050(uint8_t i2cAddress = 0x68) : i2cAddress(i2cAddress) {}

  Channel gyro{SUNLINE_GYRO, *this, 1.0f};
  // The range is 2 g.
  Channel accelerometer{SUNLINE_ACCELEROMETER, *this, 9.80665f / 16384};

 private:
  enum Register : uint8_t {
    SAMPLE_DIVIDER = 0x19,
    FILTER = 0x1A,
    GYRO_RANGE = 0x1B,
    ACCELEROMETER_RANGE = 0x1C,
    INTERRUPT_ENABLE = 0x38,
    INTERRUPT_STATUS = 0x3A,  // Acceleration, temperature and rate follow, high byte first.
    POWER = 0x6B,
  };
  static const uint8_t DATA_READY = 0x01, AWAKE_ON_GYRO_CLOCK = 0x01, FILTER_44_HZ = 0x03;
  static const uint8_t WORDS = 7, RATE_WORD = 4;
  static const uint32_t FILTER_DELAY_US = 4900, STALE_US = 50000, SETTLING_US = 100000;
  // More than twice the slowest cycle. A mean that nobody has asked for by then starts again.
  static const uint16_t MAX_SUMMED = 2500000 / SunlineBoard::UPDATE_US;

  void begin() {
    Wire.begin();
    Wire.setClock(400000);
#ifdef ARDUINO_ARCH_AVR
    // Without this, a stuck bus would hang the loop.
    Wire.setWireTimeout(2000, true);
#endif
    configure(micros());
  }

  // A chip that has lost power comes back asleep, and is set up again here.
  void poll(uint32_t nowUs) {
    if (nowUs == polledUs || (settling && nowUs - configuredUs < SETTLING_US)) return;
    polledUs = nowUs;
    settling = false;
    int16_t words[WORDS];
    if (readFresh(words)) {
      accelerometer.add(words);
      gyro.add(words + RATE_WORD);
      readUs = nowUs;
    } else if (nowUs - readUs > STALE_US) {
      configure(nowUs);
    }
  }

  // The data-ready flag is enabled last, so that a set-up that fails halfway is tried again.
  void configure(uint32_t nowUs) {
    write(POWER, AWAKE_ON_GYRO_CLOCK) && write(SAMPLE_DIVIDER, 0) && write(FILTER, FILTER_44_HZ) &&
        write(GYRO_RANGE, 0) && write(ACCELEROMETER_RANGE, 0) &&
        write(INTERRUPT_ENABLE, DATA_READY);
    gyro.forget();
    accelerometer.forget();
    configuredUs = nowUs;
    settling = true;
  }

  bool write(Register target, uint8_t value) {
    Wire.beginTransmission(i2cAddress);
    Wire.write(target);
    Wire.write(value);
    return Wire.endTransmission() == 0;
  }

  bool readFresh(int16_t *words) {
    const uint8_t size = 1 + 2 * WORDS;
    Wire.beginTransmission(i2cAddress);
    Wire.write(INTERRUPT_STATUS);
    if (Wire.endTransmission() != 0 || Wire.requestFrom(i2cAddress, size) != size) return false;
    bool fresh = Wire.read() & DATA_READY;
    for (uint8_t index = 0; index < WORDS; index++) {
      uint16_t high = Wire.read();
      words[index] = high << 8 | Wire.read();
    }
    return fresh;
  }

  const uint8_t i2cAddress;
  uint32_t polledUs = 0, readUs = 0, configuredUs = 0;
  bool settling = false;
};
