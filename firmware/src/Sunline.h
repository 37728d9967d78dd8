// An Arduino that serves several of Sunline's devices on one serial port.
#pragma once

#include <Arduino.h>

#ifdef __AVR__
#include <avr/sleep.h>
#include <avr/wdt.h>
#endif

#include "sunline_link.h"

// Subclass it for a device of your own. `measure` and `drive` are as in sunline_link.h.
class SunlineDevice {
 public:
  explicit SunlineDevice(sunline_kind kind) : kind(kind) {}

  virtual void begin() {}
  // Called every SunlineBoard::UPDATE_US. It must not wait, or replies and holds will be late.
  virtual void update(uint32_t /* nowUs */) {}
  virtual bool measure(sunline_sample &) { return true; }
  virtual void drive(float /* level */) {}

  const sunline_kind kind;
};

class SunlineBoard {
 public:
  static const uint8_t MAX_DEVICES = 8;
  static const uint32_t UPDATE_US = 5000;

  explicit SunlineBoard(Stream &port) : port(port) {}

  // Before `begin`. Returns false if the board is full.
  bool add(uint8_t address, SunlineDevice &device) {
    if (count == MAX_DEVICES) return false;
    sunline_device &entry = devices[count++];
    entry.address = address;
    entry.kind = device.kind;
    entry.measure = [](void *self, sunline_sample *sample) { return of(self).measure(*sample); };
    entry.drive = [](void *self, float level) { of(self).drive(level); };
    entry.context = &device;
    return true;
  }

  void begin() {
#ifdef ARDUINO_AVR_UNO
    // PWM outlives a hung loop, and only a reset stops it. Some other boards' bootloaders never
    // recover from this watchdog, so give those their own.
    wdt_enable(WDTO_250MS);
#endif
    for (uint8_t index = 0; index < count; index++) of(devices[index].context).begin();
    sunline_begin(&link, devices, count, send, &port);
    updatedUs = micros();
  }

  // Call it from `loop`, and wait for nothing there.
  void run() {
    // Only what has come so far, so that a flood of bytes cannot put off the holds.
    for (int waiting = port.available(); waiting > 0; waiting--) {
      sunline_receive(&link, port.read(), millis());
    }
    sunline_enforce_holds(&link, millis());
    uint32_t nowUs = micros();
    if (nowUs - updatedUs >= UPDATE_US) {
      updatedUs = nowUs - (nowUs - updatedUs) % UPDATE_US;
      for (uint8_t index = 0; index < count; index++) of(devices[index].context).update(nowUs);
    }
#ifdef __AVR__
    wdt_reset();
    // The next byte wakes it, or else the millisecond timer.
    set_sleep_mode(SLEEP_MODE_IDLE);
    if (!port.available()) sleep_mode();
#endif
  }

 private:
  static SunlineDevice &of(void *context) { return *static_cast<SunlineDevice *>(context); }

  static void send(void *port, const uint8_t *frame, size_t size) {
    static_cast<Stream *>(port)->write(frame, size);
  }

  Stream &port;
  sunline_link link;
  sunline_device devices[MAX_DEVICES];
  uint8_t count = 0;
  uint32_t updatedUs = 0;
};
