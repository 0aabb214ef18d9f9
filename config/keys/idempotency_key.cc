#include "config/keys/idempotency_key.h"

#include <algorithm>
#include <boost/uuid/name_generator_sha1.hpp>
#include <boost/uuid/uuid_io.hpp>

namespace atmost {
namespace {

using boost::uuids::uuid;

constexpr uuid kAtmostUuid = {{0xa7, 0x30, 0x57, 0x00, 0x1d, 0x3e, 0x4b, 0x0c, 0x9a, 0x55, 0x0c,
                               0xe0, 0xa1, 0x70, 0x57, 0x00}};

uuid uuid5(const uuid& space, std::string_view name) {
  return boost::uuids::name_generator_sha1(space)(name.data(), name.size());
}

}  // namespace

IdempotencyKeys::IdempotencyKeys(std::string_view batch_name) {
  const uuid batch = uuid5(kAtmostUuid, batch_name);
  std::copy(batch.begin(), batch.end(), batch_.begin());
}

std::string IdempotencyKeys::of(std::string_view key, uint32_t key_attempt) const {
  uuid batch{};
  std::copy(batch_.begin(), batch_.end(), batch.begin());
  const uuid first = uuid5(batch, key);
  return to_string(key_attempt == 0 ? first : uuid5(first, std::to_string(key_attempt)));
}

}  // namespace atmost
