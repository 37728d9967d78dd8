/* The device end of Sunline's serial protocol (docs/serial-protocol.md), in C99.
 *
 * It allocates nothing and knows no board. Give it each byte that arrives and the time, and it
 * calls you to measure, to drive and to send. Call it from one thread, and not from interrupts.
 */
#ifndef SUNLINE_LINK_H
#define SUNLINE_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SUNLINE_MAX_VALUES 16
#define SUNLINE_MAX_REQUEST_BYTES 15

typedef enum {
  SUNLINE_WHEEL = 1,
  SUNLINE_GYRO = 2,
  SUNLINE_TRACKER = 3,
  SUNLINE_SUN_SENSOR = 4,
  SUNLINE_SUN_EYE = 5,
  SUNLINE_THRUSTER = 6,
  SUNLINE_VALVE = 7,
  SUNLINE_MAGNETOMETER = 8,
  SUNLINE_TORQUER = 9,
  SUNLINE_GRAY_SUN_SENSOR = 10,
  SUNLINE_ACCELEROMETER = 12
} sunline_kind;

/* Values are in the protocol's order and units. Those sent as integers are rounded and clipped. */
typedef struct {
  float values[SUNLINE_MAX_VALUES]; /* Zero, but for a wheel's second: its power as commanded. */
  uint8_t axes;                     /* Of a gyro or magnetometer. It starts as 3. */
  bool valid;                       /* It starts true. */
  uint32_t age_us;                  /* It starts as 0. */
} sunline_sample;

typedef struct {
  uint8_t address;
  sunline_kind kind;
  /* Fill in the sample, or return false if the device has failed. NULL if it has no values. */
  bool (*measure)(void *context, sunline_sample *sample);
  /* Apply a torque in Nm, a dipole in A m^2, an on-time in s, or 1 to open a valve.
   * It gets 0 at the start, when a hold runs out, and for a wheel with its power off.
   * NULL for a sensor. */
  void (*drive)(void *context, float level);
  void *context;

  /* The library's own. */
  bool powered, holding;
  uint16_t hold_ms;
  uint32_t commanded_at_ms;
} sunline_device;

/* Called once for each reply, with the whole frame. */
typedef void (*sunline_send)(void *context, const uint8_t *frame, size_t size);

/* All the library's own. */
typedef struct {
  sunline_device *devices;
  uint8_t device_count;
  sunline_send send;
  void *context;
  uint8_t request[SUNLINE_MAX_REQUEST_BYTES];
  uint8_t size; /* It stops at one more than `request` holds. */
  uint16_t crc;
  bool escaped, damaged;
} sunline_link;

/* Drives every actuator to idle. `devices` must outlive the link. */
void sunline_begin(sunline_link *link, sunline_device *devices, uint8_t device_count,
                   sunline_send send, void *context);

/* Takes one byte from the port. `now_ms` may wrap. */
void sunline_receive(sunline_link *link, uint8_t byte, uint32_t now_ms);

/* Idles each actuator whose hold has run out. Call it every few milliseconds, bytes or no bytes. */
void sunline_enforce_holds(sunline_link *link, uint32_t now_ms);

#ifdef __cplusplus
}
#endif

#endif
