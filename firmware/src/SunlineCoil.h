// A torquer coil on an H-bridge. Its dipole is taken to be proportional to its mean voltage.
#pragma once

#include "Sunline.h"
#include "SunlineBridge.h"

class SunlineCoil : public SunlineDevice {
 public:
  // `fullDipole`, in A m^2, is what the whole supply gives: turns x area x volts / ohms in air.
  SunlineCoil(SunlineBridge bridge, float fullDipole)
      : SunlineDevice(SUNLINE_TORQUER), bridge(bridge), fullDipole(fullDipole) {}

  void begin() override { bridge.begin(); }

  void update(uint32_t) override {
    if (duty != 0) bridge.setDuty(duty);
  }

  void drive(float dipole) override {
    duty = dipole / fullDipole;
    duty == 0 ? bridge.release() : bridge.setDuty(duty);
  }

 private:
  SunlineBridge bridge;
  const float fullDipole;
  float duty = 0;
};
