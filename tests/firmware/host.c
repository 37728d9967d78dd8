/* The C library behind a pipe, with one device of each kind at address 0x20 + kind.
 *
 * Each line of input is one of the following, and is answered by a line of what happened.
 *   b HEX                            bytes arrive
 *   t MS                             the clock is set, and holds are enforced
 *   s WORKS VALID AGE_US VALUE...    what every device will measure; a wheel's power is its own
 *   r                                the board restarts
 */
#include <stdio.h>
#include <stdlib.h>

#include "sunline_link.h"

static const sunline_kind KINDS[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12};
enum { COUNT = sizeof KINDS / sizeof *KINDS };

static sunline_device devices[COUNT];
static sunline_sample reading;
static bool works;

static bool measure(void *context, sunline_sample *sample) {
  float power = sample->values[1];
  *sample = reading;
  if (((sunline_device *)context)->kind == SUNLINE_WHEEL) sample->values[1] = power;
  return works;
}

static void drive(void *context, float level) {
  printf("%d=%.9g ", ((sunline_device *)context)->kind, level);
}

static void send(void *context, const uint8_t *frame, size_t size) {
  (void)context;
  while (size--) printf("%02x", *frame++);
  printf(" ");
}

static void read_sample(char *text) {
  works = strtoul(text, &text, 10);
  reading.valid = strtoul(text, &text, 10);
  reading.age_us = (uint32_t)strtoul(text, &text, 10);
  for (reading.axes = 0; *text != '\n'; reading.axes++) {
    float value = strtof(text, &text);
    if (reading.axes < SUNLINE_MAX_VALUES) reading.values[reading.axes] = value;
  }
}

int main(void) {
  static char line[1 << 16];
  sunline_link link;
  uint32_t now_ms = 0;
  uint8_t byte;
  for (int index = 0; index < COUNT; index++) {
    devices[index] = (sunline_device){.address = (uint8_t)(0x20 + KINDS[index]),
                                      .kind = KINDS[index],
                                      .measure = measure,
                                      .drive = drive,
                                      .context = &devices[index]};
  }
  while (fgets(line, sizeof line, stdin)) {
    if (line[0] == 'r') sunline_begin(&link, devices, COUNT, send, NULL);
    if (line[0] == 's') read_sample(line + 2);
    if (line[0] == 't') {
      now_ms = (uint32_t)strtoul(line + 2, NULL, 10);
      sunline_enforce_holds(&link, now_ms);
    }
    for (char *at = line + 2; line[0] == 'b' && sscanf(at, "%2hhx", &byte) == 1; at += 2) {
      sunline_receive(&link, byte, now_ms);
    }
    printf("\n");
    fflush(stdout);
  }
  return 0;
}
