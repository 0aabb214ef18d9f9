// Loads TOML through toml++, which reads only UTF-8 and recurses once for each part of a dotted
// key. So the text is decoded, and its depth and size checked, before toml++ sees it.
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "common/error.h"
#include "common/text.h"
#include "config/job/setting.h"
#include "config/text/limits.h"
#include "config/text/text_stream.h"

namespace atmost {
namespace {

// The offset just past the string that starts at `at`.
size_t skip_toml_string(std::string_view text, size_t at) {
  const char quote = text[at];
  const std::string triple(3, quote);
  const bool multiline = text.substr(at).starts_with(triple);
  for (at += multiline ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (!multiline && (text[at] == quote || text[at] == '\n')) {
      return at + 1;
    } else if (multiline && text.substr(at).starts_with(triple)) {
      return std::min({text.find_first_not_of(quote, at), at + 5, text.size()});
    }
  }
  return text.size();
}

void check_toml_shape(std::string_view text, const std::string& origin) {
  size_t depth = 0;
  size_t dots = 0;
  size_t items = 0;
  for (size_t at = 0; at < text.size();) {
    const char c = text[at];
    if (c == '"' || c == '\'' || c == '#') {
      at = c == '#' ? text.find('\n', at) : skip_toml_string(text, at);
      continue;
    }
    if (c == '[' || c == '{') ++depth;
    if ((c == ']' || c == '}') && depth > 0) --depth;
    if (c == '.') ++dots;
    if (c == '=' || c == ',' || c == '\n') dots = 0;
    if (c == '=' || c == ',' || c == '[' || c == '.') ++items;
    if (depth > kMaxSettingsDepth || dots > kMaxSettingsDepth) {
      refuse("{}:{}: nested deeper than the limit of {}", origin,
             1 + count_line_breaks(text.substr(0, at)), kMaxSettingsDepth);
    }
    if (items > kMaxSettingsItems) {
      refuse("{}: more than the limit of {} values; list the jobs in an `input` file", origin,
             kMaxSettingsItems);
    }
    ++at;
  }
}

// With LF for every line end, so that a script in the file runs the same however it was saved.
std::string decode_toml(std::string_view bytes, const std::string& origin) {
  Decoder decoder("", "save the file as UTF-8");
  std::string decoded;
  decoder.decode(bytes, true, decoded);
  if (!decoder.problem().empty()) {
    refuse("{}:{}: {}", origin, 1 + count_line_breaks(decoded), decoder.problem());
  }
  if (decoded.ends_with('\x1a')) decoded.pop_back();
  std::string text;
  for (std::string_view rest = decoded; !rest.empty();) {
    text += rest[0] == '\r' ? '\n' : rest[0];
    rest.remove_prefix(rest[0] == '\r' ? line_break(rest, true)->length : 1);
  }
  return text;
}

Setting convert_toml(const toml::node& node, const std::shared_ptr<const std::string>& origin,
                     std::string_view name, uint32_t line) {
  Setting setting{origin, line, std::string(name)};
  if (const auto* text = node.as_string()) {
    setting.type = Setting::Type::kText;
    setting.string_value = text->get();
  } else if (const auto* integer = node.as_integer()) {
    setting.type = Setting::Type::kInteger;
    setting.integer_value = integer->get();
  } else if (const auto* fraction = node.as_floating_point();
             fraction && std::isfinite(fraction->get())) {
    setting.type = Setting::Type::kFraction;
    setting.string_value = fmt::format("{:#}", fraction->get());
  } else if (const auto* boolean = node.as_boolean()) {
    setting.type = Setting::Type::kBoolean;
    setting.integer_value = boolean->get() ? 1 : 0;
  } else if (const auto* list = node.as_array()) {
    setting.type = Setting::Type::kList;
    setting.items.reserve(list->size());
    for (const toml::node& item : *list) {
      // Each element has a copy of the name, which only messages read.
      setting.items.push_back(
          convert_toml(item, origin, name.substr(0, 64), item.source().begin.line));
    }
  } else if (const auto* table = node.as_table()) {
    setting.type = Setting::Type::kTable;
    std::vector<std::pair<const toml::key*, const toml::node*>> written;
    for (const auto& [key, item] : *table) written.emplace_back(&key, &item);
    std::stable_sort(written.begin(), written.end(), [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    for (const auto& [key, item] : written) {
      setting.items.push_back(convert_toml(*item, origin, key->str(), key->source().begin.line));
    }
  }
  return setting;
}

std::string_view toml_remedy(std::string_view text, const toml::parse_error& error) {
  for (uint32_t line = 1; line < error.source().begin.line; ++line) {
    text.remove_prefix(text.find('\n') + 1);
  }
  text = text.substr(0, text.find('\n'));
  const auto holds = [](std::string_view whole, std::string_view part) {
    return whole.find(part) != std::string_view::npos;
  };
  if (holds(text, "\u201c") || holds(text, "\u201d") || holds(text, "\u2018")) {
    return "; replace the curly quotes with straight ones";
  }
  if (holds(text, "\u00a0")) return "; replace the no-break spaces with plain ones";
  if (holds(error.description(), "escape") || holds(error.description(), "unicode scalar")) {
    return "; put text that has backslashes in 'single quotes'";
  }
  if (error.source().begin.line == 1 && !holds(text, "=") &&
      text.find_first_of(",;\t") != std::string_view::npos) {
    return "; if this is the input, `atmost init` drafts a job file for it";
  }
  return holds(text, "=") && !holds(text, "\"") && !holds(text, "'") ? "; put text in quotes" : "";
}

}  // namespace

Setting parse_settings(std::string_view bytes, const std::string& path) {
  const auto origin = std::make_shared<const std::string>(printable(path));
  if (bytes.size() > kMaxSettingsBytes) {
    refuse("{}: larger than the limit of {} MiB; list the jobs in an `input` file", *origin,
           kMaxSettingsBytes >> 20);
  }
  const std::string text = decode_toml(bytes, *origin);
  check_toml_shape(text, *origin);
  try {
    return convert_toml(toml::parse(std::string_view(text)), origin, "", 0);
  } catch (const toml::parse_error& error) {
    refuse("{}:{}: not valid TOML: {}{}", *origin, error.source().begin.line,
           printable(error.description()), toml_remedy(text, error));
  }
}

Setting load_settings(const std::string& path) {
  const ByteSource source = open_bytes(path, "");
  std::string bytes;
  std::string chunk(size_t{64} << 10, '\0');
  while (bytes.size() <= kMaxSettingsBytes) {
    const size_t got = source(chunk.data(), chunk.size());
    if (got == 0) break;
    bytes.append(chunk, 0, got);
  }
  return parse_settings(bytes, path);
}

}  // namespace atmost
