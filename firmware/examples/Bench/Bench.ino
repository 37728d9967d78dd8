// All on one Uno: a wheel, three torquer coils, and an MPU-6050 on A4 and A5.
// It has run only in a simulator. Its lines in a rig file, under [devices]:
//   rwa1 = { driver = "nsp_rwa", port = "/dev/ttyACM0", address = 0x20, boot_s = 2 }
//   mtb1 = { driver = "nsp_mtb", port = "/dev/ttyACM0", address = 0x30, boot_s = 2 }
//   mtb2 = { driver = "nsp_mtb", port = "/dev/ttyACM0", address = 0x31, boot_s = 2 }
//   mtb3 = { driver = "nsp_mtb", port = "/dev/ttyACM0", address = 0x32, boot_s = 2 }
//   tara1 = { driver = "nsp_tara", port = "/dev/ttyACM0", address = 0x40, boot_s = 2 }
//   acc = { driver = "nsp_acc", port = "/dev/ttyACM0", address = 0x41, boot_s = 2 }
#include <SunlineCoil.h>
#include <SunlineMpu6050.h>
#include <SunlineWheel.h>

// Put your own motor's figures here.
const SunlineMotor MOTOR = {
    0.012,  // torque constant, Nm/A
    6.0,    // resistance, ohms
    12.0,   // supply, V
    0.007,  // largest torque, Nm
    100,    // encoder pulses in a turn
};
// Put your own coils' dipole at the full supply here, in A m^2.
const float FULL_DIPOLE = 0.4;

// The encoder's A and B pins, then each bridge's PWM, forward and reverse pins.
SunlineWheel<2, 4> wheel({9, 7, 8}, MOTOR);
SunlineCoil x({3, 5, 6}, FULL_DIPOLE);
SunlineCoil y({10, A0, A1}, FULL_DIPOLE);
SunlineCoil z({11, A2, A3}, FULL_DIPOLE);
SunlineMpu6050 imu;
SunlineBoard board(Serial);

void setup() {
  Serial.begin(115200);
  board.add(0x20, wheel);
  board.add(0x30, x);
  board.add(0x31, y);
  board.add(0x32, z);
  board.add(0x40, imu.gyro);
  board.add(0x41, imu.accelerometer);
  board.begin();
}

void loop() { board.run(); }
