// The UUID by which the other side can tell a repeated job. It follows from the batch's name and
// the job's key alone, so it survives the loss of everything that we store. It never changes.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace atmost {

class IdempotencyKeys {
 public:
  explicit IdempotencyKeys(std::string_view batch_name);

  // `key_attempt` is the attempt at which the operator last asked for a new one, or 0.
  std::string of(std::string_view key, uint32_t key_attempt) const;

 private:
  std::array<uint8_t, 16> batch_{};
};

}  // namespace atmost
