#include "config/workbook/xml_part.h"

#include <charconv>
#include <utility>

#include "config/workbook/libraries.h"

namespace atmost {
namespace {

constexpr int kXmlPieceBytes = 64 << 10;
// Expat holds a whole tag in memory, and the name of every open element.
constexpr size_t kLongestTag = size_t{4} << 20;
constexpr size_t kDeepestElement = 64;

std::string_view without_prefix(const char* name) {
  const char* end = name;
  for (; *end != '\0'; ++end) {
    if (*end == ':') name = end + 1;
  }
  return {name, end};
}

}  // namespace

std::string_view XmlAttributes::text(std::string_view name) const {
  for (const char** pair = pairs_; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == name) return pair[1];
  }
  return "";
}

std::optional<uint32_t> XmlAttributes::number(std::string_view name) const {
  const std::string_view digits = text(name);
  uint32_t value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
  return error == std::errc() && end == digits.end() ? std::optional(value) : std::nullopt;
}

template <class Event>
void XmlPart::deliver(void* self, Event event) {
  XmlPart& part = *static_cast<XmlPart*>(self);
  if (part.thrown_) return;
  part.bytes_since_event_ = 0;
  try {
    event(part);
  } catch (...) {
    part.thrown_ = std::current_exception();
    part.lib_.XML_StopParser(part.parser_.get(), XML_FALSE);
  }
}

XmlPart::XmlPart(Package& package, const std::string& name, uint64_t limit)
    : lib_(workbook_libraries()),
      package_(package),
      name_(name),
      source_(package.open(name, limit)),
      parser_(lib_.XML_ParserCreate(nullptr), lib_.XML_ParserFree) {
  if (!source_) refuse_damaged("it is missing");
  if (!parser_) throw std::bad_alloc();
  lib_.XML_SetUserData(parser_.get(), this);
  const auto on_open = [](void* self, const char* tag, const char** pairs) {
    deliver(self, [&](XmlPart& part) {
      if (++part.depth_ > kDeepestElement) part.refuse_damaged("elements are nested too deeply");
      part.open(without_prefix(tag), XmlAttributes(pairs));
    });
  };
  const auto on_close = [](void* self, const char* tag) {
    deliver(self, [&](XmlPart& part) {
      --part.depth_;
      part.close(without_prefix(tag));
    });
  };
  lib_.XML_SetElementHandler(parser_.get(), on_open, on_close);
  lib_.XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* piece, int size) {
    deliver(self, [&](XmlPart& part) { part.text({piece, static_cast<size_t>(size)}); });
  });
  // The standard forbids it, and its entities could make a small part endless.
  lib_.XML_SetStartDoctypeDeclHandler(
      parser_.get(), [](void* self, const char*, const char*, const char*, int) {
        deliver(self, [](XmlPart& part) { part.refuse_damaged("it has a DOCTYPE"); });
      });
}

bool XmlPart::parse() {
  while (paused_ || !drained_) {
    XML_Status status = XML_STATUS_OK;
    if (std::exchange(paused_, false)) {
      status = lib_.XML_ResumeParser(parser_.get());
    } else {
      void* const buffer = lib_.XML_GetBuffer(parser_.get(), kXmlPieceBytes);
      if (buffer == nullptr) throw std::bad_alloc();
      const size_t got = source_(static_cast<char*>(buffer), kXmlPieceBytes);
      if ((bytes_since_event_ += got) > kLongestTag) refuse_damaged("a tag is too long");
      drained_ = got == 0;
      status = lib_.XML_ParseBuffer(parser_.get(), static_cast<int>(got), drained_ ? 1 : 0);
    }
    if (thrown_) std::rethrow_exception(thrown_);
    if (status == XML_STATUS_ERROR) {
      refuse_damaged(lib_.XML_ErrorString(lib_.XML_GetErrorCode(parser_.get())));
    }
    paused_ = status == XML_STATUS_SUSPENDED;
    if (paused_) return true;
  }
  return false;
}

void XmlPart::pause() { lib_.XML_StopParser(parser_.get(), XML_TRUE); }

void XmlPart::refuse_damaged(std::string_view why) const {
  package_.refuse_damaged(fmt::format("{}: {}", name_, why));
}

}  // namespace atmost
