// Prints a table of measurements, keeps it as a file for the plots, and remembers whether every
// prediction held.
#pragma once

#include <fmt/core.h>

#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

namespace atmost::paper {

struct Report {
  bool quick;
  std::string folder;  // none if empty
  int failures = 0;
};

class Table {
 public:
  Table(Report& report, const std::string& name, const std::string& title,
        const std::vector<std::string>& columns)
      : report_(report) {
    if (!report.folder.empty()) file_.open(report.folder + "/" + name + ".dat");
    fmt::print("\n{}\n", title);
    print(columns, "");
  }

  template <class... Values>
  void row(bool holds, Values... values) {
    report_.failures += holds ? 0 : 1;
    print({text(values)...}, holds ? "  ok" : "  FAILED");
  }

  template <class... Values>
  void not_run(Values... values) {
    print({text(values)...}, "  not run: too long");
  }

 private:
  static std::string text(double value) { return fmt::format("{:.2f}", value); }
  static std::string text(auto value) { return fmt::format("{}", value); }

  void print(const std::vector<std::string>& cells, const char* verdict) {
    std::string line;
    for (const std::string& cell : cells) line += fmt::format(" {:>12}", cell);
    fmt::print("{}{}\n", line, verdict);
    std::fflush(stdout);
    file_ << line << '\n';
  }

  Report& report_;
  std::ofstream file_;
};

}  // namespace atmost::paper
