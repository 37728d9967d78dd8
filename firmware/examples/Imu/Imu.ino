// An MPU-6050 on I2C (an Uno's A4 and A5), as a gyro and an accelerometer.
// It has run only in a simulator. Its lines in a rig file, under [devices]:
//   tara1 = { driver = "nsp_tara", port = "/dev/ttyACM0", address = 0x40, boot_s = 2 }
//   acc = { driver = "nsp_acc", port = "/dev/ttyACM0", address = 0x41, boot_s = 2 }
#include <SunlineMpu6050.h>

SunlineMpu6050 imu;
SunlineBoard board(Serial);

void setup() {
  Serial.begin(115200);
  board.add(0x40, imu.gyro);
  board.add(0x41, imu.accelerometer);
  board.begin();
}

void loop() { board.run(); }
