/* An Uno in simavr, wired as the sketches expect: two motors, three coils and an MPU-6050.
 * tests/firmware/uno.py loads it as a library. The motors' figures differ from the sketches'. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_ioport.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define CLOCK_HZ 16e6
#define LONGEST_STEP_S 2e-4

static const double SUPPLY_V = 12, RESISTANCE_OHM = 6.3, TORQUE_CONSTANT = 0.01194;
static const double INERTIA = 7.5e-5, COULOMB_NM = 5e-5, VISCOUS_NM_S = 2e-7;
/* The encoder has four edges for each of its 100 pulses. */
static const double EDGE_RAD = M_PI / 200;

/* Its pins, its speed in rad/s, and its angle in the encoder's edges. */
typedef struct {
  int pwm, forward, reverse, a, b;
  double speed, edges;
  avr_cycle_count_t stepped_at;
} motor;

typedef struct {
  avr_t *avr;
  motor motors[2];
  uint8_t encoder_levels;
  uint8_t sent[4096];
  int sent_size;
  /* The IMU: acceleration in g, then rate in deg/s. */
  double motion[6];
  bool imu_powered, addressed, pointer_next;
  uint8_t registers[128], pointer;
} uno;

static bool level(const uno *board, int pin) {
  enum { PORTB = 0x25, PORTC = 0x28, PORTD = 0x2B };
  int port = pin < 8 ? PORTD : pin < 14 ? PORTB : PORTC;
  int bit = pin < 8 ? pin : pin < 14 ? pin - 8 : pin - 14;
  /* A port's direction register comes just before it. An input drives nothing. */
  return (board->avr->data[port] & board->avr->data[port - 1]) >> bit & 1;
}

/* From the timer's registers, since simavr does not toggle a pin in phase-correct PWM. */
static double duty(const uno *board, int pin) {
  static const struct { int pin, control, connected, compare; } OUTPUTS[] = {
      {3, 0xB0, 0x20, 0xB4}, {9, 0x80, 0x80, 0x88}, {10, 0x80, 0x20, 0x8A}, {11, 0xB0, 0x80, 0xB3}};
  const uint8_t *data = board->avr->data;
  for (int index = 0; index < 4; index++) {
    if (OUTPUTS[index].pin == pin && data[OUTPUTS[index].control] & OUTPUTS[index].connected) {
      return data[OUTPUTS[index].compare] / 255.0;
    }
  }
  return level(board, pin);
}

/* The share of the supply across a TB6612's load, or NaN while its outputs are open. */
double uno_bridge(const uno *board, int pwm, int forward, int reverse) {
  bool ahead = level(board, forward), back = level(board, reverse);
  return ahead || back ? (ahead - back) * duty(board, pwm) : NAN;
}

static void set_encoder_pin(uno *board, int pin, bool high) {
  if ((board->encoder_levels >> pin & 1) == high) return;
  board->encoder_levels ^= 1 << pin;
  /* Or simavr's pull-ups would win at each write to the port. */
  avr_ioport_external_t pull = {.name = 'D', .mask = 0x3C, .value = board->encoder_levels};
  avr_ioctl(board->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &pull);
  avr_raise_irq(avr_io_getirq(board->avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), high);
}

/* Returns the time to its encoder's next edge. */
static double step_motor(uno *board, motor *m) {
  double step_s = (board->avr->cycle - m->stepped_at) / CLOCK_HZ;
  double share = uno_bridge(board, m->pwm, m->forward, m->reverse);
  double volts = isnan(share) ? 0 : share * SUPPLY_V - TORQUE_CONSTANT * m->speed;
  double friction = COULOMB_NM * tanh(m->speed / 0.05) + VISCOUS_NM_S * m->speed;
  m->stepped_at = board->avr->cycle;
  m->edges += m->speed * step_s / EDGE_RAD;
  m->speed += (TORQUE_CONSTANT * volts / RESISTANCE_OHM - friction) / INERTIA * step_s;
  long whole = lround(floor(m->edges));
  set_encoder_pin(board, m->b, whole & 2);
  set_encoder_pin(board, m->a, (whole + 1) & 2);
  double ahead = m->speed > 0 ? whole + 1 - m->edges : m->edges - whole;
  return ahead * EDGE_RAD / fabs(m->speed);
}

static avr_cycle_count_t step_motors(avr_t *avr, avr_cycle_count_t when, void *context) {
  uno *board = context;
  double wait_s = LONGEST_STEP_S;
  for (int index = 0; index < 2; index++) {
    wait_s = fmin(wait_s, step_motor(board, &board->motors[index]));
  }
  return avr->cycle + 2 + (avr_cycle_count_t)(wait_s * CLOCK_HZ);
}

enum { GYRO_RANGE = 0x1B, ACCELEROMETER_RANGE, ENABLE = 0x38, STATUS = 0x3A, POWER = 0x6B };
enum { ACCELERATION = 0x3B, RATE = 0x43, ASLEEP = 0x40, IMU_ADDRESS = 0x68 };

static void latch_motion(uno *board) {
  uint8_t *registers = board->registers;
  bool awake = !(registers[POWER] & ASLEEP);
  registers[STATUS] = awake & registers[ENABLE];
  for (int index = 0; index < 6 && awake; index++) {
    int range = registers[index < 3 ? ACCELEROMETER_RANGE : GYRO_RANGE] >> 3 & 3;
    long counts = lround(board->motion[index] * (index < 3 ? 16384 : 131) / (1 << range));
    int at = (index < 3 ? ACCELERATION : RATE) + 2 * (index % 3);
    registers[at] = counts >> 8;
    registers[at + 1] = counts;
  }
}

static void on_i2c(avr_irq_t *irq, uint32_t value, void *context) {
  uno *board = context;
  avr_twi_msg_t heard = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
  avr_irq_t *answer = avr_io_getirq(board->avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT);
  if (heard.msg & TWI_COND_STOP) board->addressed = false;
  if (heard.msg & TWI_COND_START) {
    board->addressed = board->imu_powered && heard.addr >> 1 == IMU_ADDRESS;
    board->pointer_next = true;
    if (board->addressed) latch_motion(board);
  }
  if (!board->addressed) return;
  if (heard.msg & TWI_COND_WRITE) {
    if (board->pointer_next) board->pointer = heard.data;
    else board->registers[board->pointer++ & 127] = heard.data;
    board->pointer_next = false;
  }
  if (heard.msg & (TWI_COND_START | TWI_COND_WRITE)) {
    avr_raise_irq(answer, avr_twi_irq_msg(TWI_COND_ACK, heard.addr, 1));
  }
  if (heard.msg & TWI_COND_READ) {
    uint8_t data = board->registers[board->pointer++ & 127];
    avr_raise_irq(answer, avr_twi_irq_msg(TWI_COND_READ, heard.addr, data));
  }
}

static void on_uart(avr_irq_t *irq, uint32_t value, void *context) {
  uno *board = context;
  if (board->sent_size < (int)sizeof board->sent) board->sent[board->sent_size++] = value;
}

/* The caller keeps time. */
static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

void uno_power_imu(uno *board, bool powered) {
  board->imu_powered = powered;
  memset(board->registers, 0, sizeof board->registers);
  board->registers[POWER] = ASLEEP;
}

uno *uno_open(const char *elf) {
  elf_firmware_t firmware = {.frequency = CLOCK_HZ};
  if (elf_read_firmware(elf, &firmware)) return NULL;
  uno *board = calloc(1, sizeof *board);
  avr_t *avr = board->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = CLOCK_HZ;
  avr->sleep = never_sleep;
  uint32_t no_flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT);
  avr_irq_t *i2c = avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT);
  avr_irq_register_notify(uart, on_uart, board);
  avr_irq_register_notify(i2c, on_i2c, board);
  board->motors[0] = (motor){9, 7, 8, 2, 4, .edges = 1.5};
  board->motors[1] = (motor){10, 11, 12, 3, 5, .edges = 1.5};
  board->encoder_levels = 0x3C;
  uno_power_imu(board, true);
  return board;
}

void uno_close(uno *board) {
  avr_terminate(board->avr);
  free(board);
}

/* Runs until `until_s` after power-on. False if the processor has crashed. */
bool uno_run(uno *board, double until_s) {
  avr_t *avr = board->avr;
  /* Set afresh, as a watchdog reset clears the timers. */
  avr_cycle_timer_register(avr, 1, step_motors, board);
  while (avr->cycle < until_s * CLOCK_HZ) {
    int state = avr_run(avr);
    if (state == cpu_Crashed || state == cpu_Done) return false;
  }
  return true;
}

/* simavr queues up to 64 bytes, and delivers them at the baud rate. */
void uno_receive(uno *board, const uint8_t *bytes, int size) {
  avr_irq_t *input = avr_io_getirq(board->avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  while (size--) avr_raise_irq(input, *bytes++);
}

int uno_take_sent(uno *board, uint8_t *bytes) {
  int size = board->sent_size;
  memcpy(bytes, board->sent, size);
  board->sent_size = 0;
  return size;
}

double uno_speed(const uno *board, int index) { return board->motors[index].speed; }

void uno_set_motion(uno *board, const double *motion) {
  memcpy(board->motion, motion, sizeof board->motion);
}
