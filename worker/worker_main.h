// The command line of atmost-worker, and of any program that the library makes a worker.
#pragma once

#include "worker/worker_options.h"

namespace atmost {

int worker_main(int argc, char** argv, const Functions* functions);

}  // namespace atmost
