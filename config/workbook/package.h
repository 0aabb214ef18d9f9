// An .xlsx file is a zip archive of XML parts. This unpacks one part at a time, as a stream.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "config/text/text_stream.h"

namespace atmost {

inline constexpr std::string_view kZipSignature = "PK\3\4";

class Package {
 public:
  explicit Package(std::string origin) : origin_(std::move(origin)) {}
  virtual ~Package() = default;

  // Empty if there is no such part. Refuses one that would unpack to more than `limit`, unread.
  // The package must outlive the result.
  virtual ByteSource open(const std::string& name, uint64_t limit) = 0;

  // What messages call the file.
  const std::string& origin() const { return origin_; }
  [[noreturn]] void refuse_damaged(std::string_view why) const;

 private:
  std::string origin_;
};

// A zip archive is read from its end, so this first copies `bytes` to a nameless file. That serves
// a pipe too, and a book that is saved again while it is being read.
std::unique_ptr<Package> open_zip(const ByteSource& bytes, const std::string& origin);

}  // namespace atmost
