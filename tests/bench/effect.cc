// A job with an effect. Usage: bench-effect PAUSE_MS KEY
// It pauses before the effect and after it, so that a kill can fall on either side.
#include "tests/bench/effect.h"

#include <cstdlib>

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const auto pause_us = static_cast<useconds_t>(1000 * std::strtoul(argv[1], nullptr, 10));
  if (pause_us > 0) ::usleep(pause_us);
  if (!atmost::bench::leave_effect(argv[2])) return 1;
  if (pause_us > 0) ::usleep(pause_us);
}
