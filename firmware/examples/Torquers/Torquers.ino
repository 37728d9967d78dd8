// Three torquer coils.
// It has run only in a simulator. Its lines in a rig file, under [devices]:
//   mtb1 = { driver = "nsp_mtb", port = "/dev/ttyACM0", address = 0x30, boot_s = 2 }
//   mtb2 = { driver = "nsp_mtb", port = "/dev/ttyACM0", address = 0x31, boot_s = 2 }
//   mtb3 = { driver = "nsp_mtb", port = "/dev/ttyACM0", address = 0x32, boot_s = 2 }
#include <SunlineCoil.h>

// Put your own coils' dipole at the full supply here, in A m^2.
const float FULL_DIPOLE = 0.4;

// The bridge's PWM, forward and reverse pins.
SunlineCoil x({3, 5, 6}, FULL_DIPOLE);
SunlineCoil y({10, A0, A1}, FULL_DIPOLE);
SunlineCoil z({11, A2, A3}, FULL_DIPOLE);
SunlineBoard board(Serial);

void setup() {
  Serial.begin(115200);
  board.add(0x30, x);
  board.add(0x31, y);
  board.add(0x32, z);
  board.begin();
}

void loop() { board.run(); }
