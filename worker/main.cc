#include "worker/worker_main.h"

int main(int argc, char** argv) { return atmost::worker_main(argc, argv, nullptr); }
