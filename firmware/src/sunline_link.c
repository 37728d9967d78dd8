#include "sunline_link.h"

#include <string.h>

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };
enum { POLL = 0x80, ECHOED_BIT = 0x40, SUCCESS = 0x20, COMMAND_MASK = 0x1F };
enum { PING = 0x00, SAMPLE = 0x10, COMMAND = 0x11 };
enum { PROTOCOL_VERSION = 1, VALID = 0x01 };

/* Where each field of a message begins. */
enum { DESTINATION, SOURCE, CONTROL, VERSION, KIND, SEQUENCE, HOLD, LEVEL = HOLD + 2 };
enum { HEAD_BYTES = VERSION, HEADER_END = HOLD, CRC_BYTES = 2 };
enum { MAX_REPLY_BYTES = HEADER_END + 5 + 4 * SUNLINE_MAX_VALUES + CRC_BYTES };

#define CRC_SEED 0xFFFFu
#define FLOAT_EXPONENT 0x7F800000ul

/* A letter for each value: f is f32, i is i32, H is u16, B is u8, and u is u32 microseconds.
 * With a star, the value comes once for each axis. */
typedef struct {
  char sample[5];
  char command[3];
} layout;

static const layout LAYOUTS[] = {
    [SUNLINE_WHEEL] = {"fB", "fB"},        [SUNLINE_GYRO] = {"f*", ""},
    [SUNLINE_TRACKER] = {"ffff", ""},      [SUNLINE_SUN_SENSOR] = {"iiB", ""},
    [SUNLINE_SUN_EYE] = {"H", ""},         [SUNLINE_THRUSTER] = {"", "u"},
    [SUNLINE_VALVE] = {"B", "B"},          [SUNLINE_MAGNETOMETER] = {"i*", ""},
    [SUNLINE_TORQUER] = {"", "f"},         [SUNLINE_GRAY_SUN_SENSOR] = {"BB", ""},
    [SUNLINE_ACCELEROMETER] = {"fff", ""},
};

typedef struct {
  uint8_t bytes[MAX_REPLY_BYTES];
  uint8_t size;
} message;

/* CRC-16/MCRF4XX. */
static uint16_t crc_after(uint16_t crc, uint8_t byte) {
  crc ^= byte;
  for (uint8_t bit = 0; bit < 8; bit++) crc = (uint16_t)(crc & 1 ? crc >> 1 ^ 0x8408u : crc >> 1);
  return crc;
}

static uint8_t size_of(char letter) { return letter == 'B' ? 1 : letter == 'H' ? 2 : 4; }

static uint32_t get(const uint8_t *bytes, uint8_t size) {
  uint32_t word = 0;
  while (size--) word = word << 8 | bytes[size];
  return word;
}

static void put(message *reply, uint32_t word, uint8_t size) {
  for (; size; size--, word >>= 8) reply->bytes[reply->size++] = (uint8_t)word;
}

static int32_t clipped(float value, int32_t low, int32_t high) {
  if (value <= (float)low) return low;
  if (value >= (float)high) return high;
  /* Adding a half first would spoil odd values above 2^23. */
  int32_t whole = (int32_t)value;
  float rest = value - (float)whole;
  return whole + (rest >= 0.5f) - (rest <= -0.5f);
}

/* False for a NaN that would have to go as an integer. */
static bool put_value(message *reply, char letter, float value) {
  uint32_t word;
  if (letter == 'f') {
    memcpy(&word, &value, sizeof word);
  } else if (value != value) {
    return false;
  } else if (letter == 'i') {
    word = (uint32_t)clipped(value, INT32_MIN, INT32_MAX);
  } else {
    word = (uint32_t)clipped(value, 0, letter == 'H' ? UINT16_MAX : UINT8_MAX);
  }
  put(reply, word, size_of(letter));
  return true;
}

static bool put_sample(message *reply, sunline_device *device) {
  const char *letters = LAYOUTS[device->kind].sample;
  sunline_sample sample = {.axes = 3, .valid = true};
  if (device->kind == SUNLINE_WHEEL) sample.values[1] = device->powered;
  if (device->measure && !device->measure(device->context, &sample)) return false;
  bool repeats = letters[1] == '*';
  size_t count = repeats ? sample.axes : strlen(letters);
  if (count > SUNLINE_MAX_VALUES) return false;
  put(reply, sample.valid ? VALID : 0, 1);
  put(reply, sample.age_us, 4);
  for (size_t index = 0; index < count; index++) {
    if (!put_value(reply, letters[repeats ? 0 : index], sample.values[index])) return false;
  }
  return true;
}

static bool obey(sunline_device *device, const uint8_t *request, uint8_t size, uint32_t now_ms) {
  const char *letters = LAYOUTS[device->kind].command;
  bool has_power_byte = letters[1] != '\0';
  uint8_t level_size = size_of(letters[0]);
  if (!letters[0] || !device->drive || size != LEVEL + level_size + has_power_byte) return false;
  uint32_t word = get(request + LEVEL, level_size);
  float level = letters[0] == 'u' ? (float)word / 1e6f : word != 0;
  if (letters[0] == 'f') {
    /* By its bits, since a compiler told to be fast may assume that floats are finite. */
    if ((word & FLOAT_EXPONENT) == FLOAT_EXPONENT) return false;
    memcpy(&level, &word, sizeof level);
  }
  if (has_power_byte) device->powered = request[LEVEL + level_size] != 0;
  device->hold_ms = (uint16_t)get(request + HOLD, 2);
  device->commanded_at_ms = now_ms;
  device->holding = true;
  device->drive(device->context, device->powered ? level : 0.0f);
  return true;
}

/* Adds the reply's data, or returns false to refuse. `size` leaves out the CRC. */
static bool respond(message *reply, sunline_device *device, const uint8_t *request, uint8_t size,
                    uint32_t now_ms) {
  uint8_t command = request[CONTROL] & COMMAND_MASK;
  if (command == PING) {
    for (const char *text = "Sunline"; *text; text++) put(reply, (uint8_t)*text, 1);
    return true;
  }
  if (size < HEADER_END || request[VERSION] != PROTOCOL_VERSION || request[KIND] != device->kind) {
    return false;
  }
  for (uint8_t at = VERSION; at < HEADER_END; at++) put(reply, request[at], 1);
  if (command == SAMPLE) return size == HEADER_END && put_sample(reply, device);
  return command == COMMAND && obey(device, request, size, now_ms);
}

static void send_framed(const sunline_link *link, message *reply) {
  uint16_t crc = CRC_SEED;
  for (uint8_t at = 0; at < reply->size; at++) crc = crc_after(crc, reply->bytes[at]);
  put(reply, crc, CRC_BYTES);
  uint8_t frame[2 * MAX_REPLY_BYTES + 2];
  size_t size = 0;
  frame[size++] = END;
  for (uint8_t at = 0; at < reply->size; at++) {
    uint8_t byte = reply->bytes[at];
    if (byte == END || byte == ESCAPE) {
      frame[size++] = ESCAPE;
      byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    }
    frame[size++] = byte;
  }
  frame[size++] = END;
  link->send(link->context, frame, size);
}

static void serve(sunline_link *link, uint32_t now_ms) {
  const uint8_t *request = link->request;
  for (uint8_t index = 0; index < link->device_count; index++) {
    sunline_device *device = &link->devices[index];
    if (device->address != request[DESTINATION]) continue;
    uint8_t control = POLL | (request[CONTROL] & (ECHOED_BIT | COMMAND_MASK));
    message reply = {{request[SOURCE], device->address, control}, HEAD_BYTES};
    if (respond(&reply, device, request, (uint8_t)(link->size - CRC_BYTES), now_ms)) {
      reply.bytes[CONTROL] |= SUCCESS;
    } else {
      reply.size = HEAD_BYTES;
    }
    if (request[CONTROL] & POLL) send_framed(link, &reply);
    return;
  }
}

static void await_frame(sunline_link *link) {
  link->size = 0;
  link->crc = CRC_SEED;
  link->escaped = link->damaged = false;
}

static void idle(sunline_device *device) {
  device->holding = false;
  if (device->drive) device->drive(device->context, 0.0f);
}

void sunline_begin(sunline_link *link, sunline_device *devices, uint8_t device_count,
                   sunline_send send, void *context) {
  link->devices = devices;
  link->device_count = device_count;
  link->send = send;
  link->context = context;
  await_frame(link);
  for (uint8_t index = 0; index < device_count; index++) {
    devices[index].powered = true;
    idle(&devices[index]);
  }
}

void sunline_receive(sunline_link *link, uint8_t byte, uint32_t now_ms) {
  if (byte == END) {
    bool whole = link->size >= HEAD_BYTES + CRC_BYTES && !link->escaped && !link->damaged;
    if (whole && link->crc == 0) serve(link, now_ms);
    await_frame(link);
    return;
  }
  if (link->escaped) {
    link->escaped = false;
    link->damaged |= byte != ESCAPED_END && byte != ESCAPED_ESCAPE;
    byte = byte == ESCAPED_END ? END : ESCAPE;
  } else if (byte == ESCAPE) {
    link->escaped = true;
    return;
  }
  /* The CRC runs on past the buffer, so that a request that is too long can be refused. */
  link->crc = crc_after(link->crc, byte);
  if (link->size < SUNLINE_MAX_REQUEST_BYTES) link->request[link->size] = byte;
  if (link->size <= SUNLINE_MAX_REQUEST_BYTES) link->size++;
}

void sunline_enforce_holds(sunline_link *link, uint32_t now_ms) {
  for (uint8_t index = 0; index < link->device_count; index++) {
    sunline_device *device = &link->devices[index];
    if (device->holding && now_ms - device->commanded_at_ms >= device->hold_ms) idle(device);
  }
}
