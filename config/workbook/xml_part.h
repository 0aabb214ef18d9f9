// One XML part of a package, as a stream of events. Names come without their prefix, since writers
// differ in those, and the two editions of the standard in their namespaces.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "config/workbook/package.h"

struct XML_ParserStruct;

namespace atmost {

struct WorkbookLibraries;

class XmlAttributes {
 public:
  explicit XmlAttributes(const char** pairs) : pairs_(pairs) {}

  // Empty if it is absent.
  std::string_view text(std::string_view name) const;
  bool flag(std::string_view name) const { return text(name) == "1" || text(name) == "true"; }
  std::optional<uint32_t> number(std::string_view name) const;

 private:
  const char** pairs_;
};

class XmlPart {
 public:
  // Refuses a part that is absent.
  XmlPart(Package& package, const std::string& name, uint64_t limit);
  XmlPart(const XmlPart&) = delete;
  XmlPart& operator=(const XmlPart&) = delete;
  virtual ~XmlPart() = default;

  // Sends events until one of them calls pause(). False at the end of the part.
  bool parse();

 protected:
  virtual void open(std::string_view name, XmlAttributes attributes) = 0;
  virtual void close(std::string_view /*name*/) {}
  virtual void text(std::string_view /*piece*/) {}

  // Only from close().
  void pause();
  [[noreturn]] void refuse_damaged(std::string_view why) const;
  const std::string& origin() const { return package_.origin(); }

 private:
  template <class Event>
  static void deliver(void* self, Event event);

  const WorkbookLibraries& lib_;
  Package& package_;
  std::string name_;
  ByteSource source_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_ParserStruct*)> parser_;
  std::exception_ptr thrown_;  // by an event; it must not pass through C
  size_t depth_ = 0;
  size_t bytes_since_event_ = 0;
  bool paused_ = false;
  bool drained_ = false;
};

}  // namespace atmost
