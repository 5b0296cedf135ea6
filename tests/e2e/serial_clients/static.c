/* Asks an SR for its power with even parity, and prints the modem lines and the answer. */
#define _DEFAULT_SOURCE /* NOLINT(readability-identifier-naming) */
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

int main(int count, char** words) {
  const int port = count == 2 ? open(words[1], O_RDWR | O_NOCTTY) : -1;
  struct termios settings = {.c_cflag = B9600 | CS8 | PARENB | CREAD | CLOCAL, .c_cc[VMIN] = 7};
  int lines = 0;
  char answer[8] = "";
  if (tcsetattr(port, TCSANOW, &settings) != 0 || ioctl(port, TIOCMGET, &lines) != 0 ||
      write(port, "@PWR:?\r", 7) != 7 || tcdrain(port) != 0 || read(port, answer, 7) != 7) {
    perror("static");
    return 1;
  }
  printf("%#x %s", lines, answer);
  return 0;
}
