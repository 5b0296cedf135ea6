// Makes the calls that its arguments name, and prints a line for each that gives something. It is
// compiled both as C and as C++.
#include "clients/c/wirefarm_arcnet.h"

// It comes first, so that it can ask for POSIX under -std=c99.
#include <stdlib.h>

static WirefarmArcnet chip;
static uint8_t block[10000];

static void read_block(unsigned address, size_t count) {
  wf_arcnet_read_block(&chip, address, block, count);
  for (size_t index = 0; index < count; ++index) printf("%02X", block[index]);
  puts("");
}

static void write_block(unsigned address, const char* digits) {
  size_t count = 0;
  while (count < sizeof block && sscanf(digits + 2 * count, "%2hhx", &block[count]) == 1) ++count;
  wf_arcnet_write_block(&chip, address, block, count);
}

static void call(const char* text) {
  unsigned address = 0;
  unsigned value = 0;
  int number = 0;
  if (sscanf(text, "read %u x%u", &address, &value) == 2 && value <= sizeof block) {
    read_block(address, value);
  } else if (sscanf(text, "read %u", &address) == 1) {
    printf("%02X\n", wf_arcnet_read(&chip, address));
  } else if (sscanf(text, "write %u %x", &address, &value) == 2) {
    wf_arcnet_write(&chip, address, (uint8_t)value);
  } else if (sscanf(text, "block %u %n", &address, &number) == 1) {
    write_block(address, text + number);
  } else if (sscanf(text, "wait %d", &number) == 1) {
    printf("%d\n", wf_arcnet_wait_interrupt(&chip, number));
  } else if (sscanf(text, "sleep %d", &number) == 1) {
    const struct timespec time = {0, number * 1000L};
    nanosleep(&time, NULL);
  } else if (strcmp(text, "level") == 0) {
    printf("%d\n", wf_arcnet_interrupt(&chip));
  } else if (strcmp(text, "reset") == 0) {
    wf_arcnet_reset(&chip);
  } else if (strcmp(text, "begin") == 0) {
    wf_arcnet_begin_batch(&chip);
  } else if (strcmp(text, "end") == 0) {
    wf_arcnet_end_batch(&chip);
  } else {
    abort();
  }
}

int main(int count, char** arguments) {
  wf_arcnet_open(&chip, arguments[1]);
  for (int index = 2; index < count; ++index) call(arguments[index]);
  wf_arcnet_close(&chip);
  if (wf_arcnet_error(&chip) != NULL) puts(wf_arcnet_error(&chip));
  return 0;
}
