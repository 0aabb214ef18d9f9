// A daemon outlives its failures and tries again, so it would say the same thing every second.
#pragma once

#include <exception>
#include <string>
#include <utility>

#include "common/log.h"

namespace atmost {

class FailureLog {
 public:
  // Returns whether `body` got through. Its failure is logged unless the last one was the same.
  bool attempt(const auto& body) {
    try {
      body();
      last_.clear();
      return true;
    } catch (const std::exception& error) {
      if (std::exchange(last_, error.what()) != error.what()) log::write(log::Level::kError, last_);
      return false;
    }
  }

 private:
  std::string last_;
};

}  // namespace atmost
