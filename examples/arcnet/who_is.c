// An interrupt-driven COM20019I driver. It joins a ring, broadcasts a BACnet Who-Is, and lists the
// devices that answer. The numbers in brackets are sections of the datasheet.
//
//   wirefarm serve examples/arcnet/bacnet.yaml --ephemeral &
//   cc -I clients/c examples/arcnet/who_is.c -o who_is
//   ./who_is tcp://127.0.0.1:7300 255 50
#include "wirefarm_arcnet.h"

// It comes first, so that it can ask for POSIX under -std=c99.
#include <stdlib.h>

// Registers. The first two are one thing when read and another when written.
enum { STATUS = 0, MASK = 0, DIAGNOSTICS = 1, COMMAND = 1 };
enum { POINTER_HIGH = 2, POINTER_LOW, DATA, SUB_ADDRESS, CONFIGURATION, SELECTED };
enum { NODE_ID = 1, SETUP_1 = 2, SETUP_2 = 4 };

// Bits.
enum { RI = 0x80, TA = 0x01, DUPID = 0x40, NEW_NEXT_ID = 0x02, RDDATA = 0x80, AUTOINC = 0x40 };
enum { TXEN = 0x20, SHORTEST_TIMEOUTS = 0x18, BACKPLANE = 0x04 };
enum { DIVIDE_BY_64 = 0x06, EF = 0x08, NOSYNC = 0x04 };

// Commands. The enable commands take a page in bits 4 and 3.
enum { ENABLE_TRANSMIT = 0x03, ENABLE_RECEIVE_WITH_BROADCASTS = 0x84, CLEAR_FLAGS = 0x1E };

// Pages 0 and 1 take turns to receive.
enum { TRANSMIT_PAGE = 2, PAGE_SIZE = 512, SHORT_PACKET_END = 256 };

// The datasheet listens for 6.72 s, which allows for a ring full of long packets [6.7.1].
enum { LISTEN_US = 100000, SIGNATURE_US = 96, PATIENCE_MS = 7000 };

static WirefarmArcnet chip;

static void require(bool condition, const char* complaint) {
  const char* error = wf_arcnet_error(&chip);
  if (condition && error == NULL) return;
  fprintf(stderr, "who_is: %s\n", error != NULL ? error : complaint);
  exit(1);
}

static void delay(long microseconds) {
  const struct timespec time = {0, microseconds * 1000};
  nanosleep(&time, NULL);
}

static void write_selected(uint8_t sub_address, uint8_t value) {
  wf_arcnet_write(&chip, SUB_ADDRESS, sub_address);
  wf_arcnet_write(&chip, SELECTED, value);
}

static void point_at(unsigned address, unsigned direction) {
  wf_arcnet_write(&chip, POINTER_HIGH, (uint8_t)(direction | AUTOINC | address >> 8));
  wf_arcnet_write(&chip, POINTER_LOW, (uint8_t)address);
}

static void read_ram(unsigned address, uint8_t* bytes, size_t count) {
  wf_arcnet_begin_batch(&chip);
  point_at(address, RDDATA);
  wf_arcnet_read_block(&chip, DATA, bytes, count);
  wf_arcnet_end_batch(&chip);
}

static void enable(unsigned command, unsigned page) {
  wf_arcnet_write(&chip, COMMAND, (uint8_t)(command | page << 3));
}

static void wait_for(uint8_t cause, const char* complaint) {
  wf_arcnet_write(&chip, MASK, cause);
  require(wf_arcnet_wait_interrupt(&chip, PATIENCE_MS), complaint);
  wf_arcnet_write(&chip, MASK, 0);
}

// [6.7]
static void join(uint8_t node_id) {
  wf_arcnet_reset(&chip);
  wf_arcnet_write(&chip, CONFIGURATION, SHORTEST_TIMEOUTS | BACKPLANE);
  write_selected(SETUP_1, DIVIDE_BY_64);
  write_selected(SETUP_2, EF | NOSYNC);
  write_selected(NODE_ID, node_id);

  delay(SIGNATURE_US);
  uint8_t signature[2];
  read_ram(0, signature, sizeof signature);
  require(signature[0] == 0xD1 && signature[1] == node_id, "the chip wrote no signature");

  delay(LISTEN_US);
  require(!(wf_arcnet_read(&chip, DIAGNOSTICS) & DUPID), "another node has that ID");
  wf_arcnet_write(&chip, CONFIGURATION, TXEN | SHORTEST_TIMEOUTS | BACKPLANE);
  wait_for(NEW_NEXT_ID, "the ring did not form");
  wf_arcnet_write(&chip, COMMAND, CLEAR_FLAGS);
}

// [6.4.2]
static void broadcast(const uint8_t* data, uint8_t size) {
  const uint8_t offset = (uint8_t)(SHORT_PACKET_END - size);
  const uint8_t destination_and_count[] = {0, offset};
  wf_arcnet_begin_batch(&chip);
  point_at(TRANSMIT_PAGE * PAGE_SIZE + 1, 0);
  wf_arcnet_write_block(&chip, DATA, destination_and_count, sizeof destination_and_count);
  point_at(TRANSMIT_PAGE * PAGE_SIZE + offset, 0);
  wf_arcnet_write_block(&chip, DATA, data, size);
  enable(ENABLE_TRANSMIT, TRANSMIT_PAGE);
  wf_arcnet_end_batch(&chip);
  wait_for(TA, "the token did not come");
}

// Prints the packet in a page if it is an I-Am from this network, and returns whether it was.
static bool print_i_am(unsigned page) {
  static const uint8_t i_am[] = {0xCD, 0x82, 0x82, 0x03, 0x01, 0x20, 0xFF,
                                 0xFF, 0x00, 0xFF, 0x10, 0x00, 0xC4};
  uint8_t header[3];  // SID, DID, COUNT
  uint8_t data[sizeof i_am + 4];
  read_ram(page * PAGE_SIZE, header, sizeof header);
  if (header[2] + sizeof data > SHORT_PACKET_END) return false;
  read_ram(page * PAGE_SIZE + header[2], data, sizeof data);
  if (memcmp(data, i_am, sizeof i_am) != 0) return false;
  const uint8_t* object = data + sizeof i_am;
  printf("node %d is device %d\n", header[0],
         (object[1] & 0x3F) << 16 | object[2] << 8 | object[3]);
  return true;
}

int main(int count, char** arguments) {
  static const uint8_t who_is[] = {0xCD, 0x82, 0x82, 0x03, 0x01, 0x20,
                                   0xFF, 0xFF, 0x00, 0xFF, 0x10, 0x08};
  require(count == 4, "give the host endpoint's URL, a node ID, and how many answers to await");
  const long node_id = strtol(arguments[2], NULL, 10);
  long awaited = strtol(arguments[3], NULL, 10);
  require(node_id >= 1 && node_id <= 255, "node IDs run from 1 to 255");
  require(wf_arcnet_open(&chip, arguments[1]), "");
  join((uint8_t)node_id);

  enable(ENABLE_RECEIVE_WITH_BROADCASTS, 0);
  broadcast(who_is, sizeof who_is);
  for (unsigned page = 0; awaited > 0; page ^= 1) {
    wait_for(RI, "no more devices answered");
    enable(ENABLE_RECEIVE_WITH_BROADCASTS, page ^ 1);  // First, for the next may be on its way.
    if (print_i_am(page)) --awaited;
  }
  wf_arcnet_close(&chip);
  return 0;
}
