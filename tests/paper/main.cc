// Measures the published algorithms and the dispatcher against the paper's theorems.
#include <cstdio>
#include <string_view>

#include "tests/paper/experiments.h"

int main(int argc, char** argv) {
  using namespace atmost::paper;
  const std::string_view scale = argc > 1 ? argv[1] : "";
  if (argc > 3 || (scale != "quick" && scale != "full")) {
    std::fputs("usage: paper quick|full [FOLDER_FOR_TABLES]\n", stderr);
    return 2;
  }
  Report report{scale == "quick", argc > 2 ? argv[2] : ""};
  for (const auto experiment :
       {kk_effectiveness, kk_collisions, iterative_losses, work_per_job, write_all,
        dispatcher_losses, dispatcher_levels, dispatcher_crowds}) {
    experiment(report);
  }
  fmt::print("\n{} predictions failed\n", report.failures);
  return report.failures == 0 ? 0 : 1;
}
