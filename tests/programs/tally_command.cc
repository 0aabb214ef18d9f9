// tally_command TALLY N: a command that counts a start of job N.
#include "tests/programs/tally.h"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  atmost::Tally(argv[1]).count(std::strtoull(argv[2], nullptr, 10));
}
