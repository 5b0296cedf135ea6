// One piece of driver, written for memory-mapped registers, run through the proxy.
#include "clients/c/wirefarm_arcnet.h"

namespace {

template <class Pointer>
void drive(Pointer base, unsigned stride) {
  const Pointer configuration = base + 6 * stride;
  const uint8_t status = *base;
  *configuration |= 0x05;
  *configuration &= ~0x08U;
  *configuration ^= 0x40;
  base[7 * stride] = 0x2A;
  base[2 * stride] = 0x40;
  base[3 * stride] = base[7 * stride];
  const uint8_t mode = *configuration;
  const uint8_t pointer = base[3 * stride];
  printf("%02X %02X %02X %d\n", status, mode, pointer, (base[0] & 0x10) != 0);
}

}  // namespace

int main(int /*count*/, char** arguments) {
  WirefarmArcnet chip;
  wf_arcnet_open(&chip, arguments[1]);
  for (unsigned stride = 1; stride <= 4; stride *= 2) {
    wf_arcnet_reset(&chip);
    drive(wirefarm::ArcnetPointer(chip, stride), stride);
  }
  wf_arcnet_close(&chip);
  return wf_arcnet_error(&chip) != nullptr ? 1 : 0;
}
