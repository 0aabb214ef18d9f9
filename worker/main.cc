#include "common/os/init_process.h"
#include "worker/worker_main.h"

int main(int argc, char** argv) {
  atmost::stand_in_for_init();
  return atmost::worker_main(argc, argv, nullptr);
}
