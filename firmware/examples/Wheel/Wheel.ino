// Two reaction wheels, one for each of an Uno's interrupt pins.
// It has run only in a simulator. Its lines in a rig file, under [devices]:
//   rwa1 = { driver = "nsp_rwa", port = "/dev/ttyACM0", address = 0x20, boot_s = 2 }
//   rwa2 = { driver = "nsp_rwa", port = "/dev/ttyACM0", address = 0x21, boot_s = 2 }
#include <SunlineWheel.h>

// Put your own motor's figures here.
const SunlineMotor MOTOR = {
    0.012,  // torque constant, Nm/A
    6.0,    // resistance, ohms
    12.0,   // supply, V
    0.007,  // largest torque, Nm
    100,    // encoder pulses in a turn
};

// The encoder's A and B pins, then the bridge's PWM, forward and reverse pins.
SunlineWheel<2, 4> first({9, 7, 8}, MOTOR);
SunlineWheel<3, 5> second({10, 11, 12}, MOTOR);
SunlineBoard board(Serial);

void setup() {
  Serial.begin(115200);
  board.add(0x20, first);
  board.add(0x21, second);
  board.begin();
}

void loop() { board.run(); }
