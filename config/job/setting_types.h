// The types that a setting can have. Each says what holds its value (Value), how a job file spells
// it (read), and what is wrong with a value, wherever that came from (problem: empty if nothing).
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "config/job/http_spec.h"
#include "config/job/setting.h"
#include "config/text/limits.h"

namespace atmost {

// kInline: each row holds its own `command` or `shell`, from a [[job]] table.
enum class Action { kCommand, kShell, kInline, kHandler, kCall, kHttp };
enum class Guarantee { kAtMostOnce, kAtLeastOnce };
enum class Duplicates { kRefuse, kSkip };
enum class Missing { kRefuse, kKeep, kCancel };
enum class Vanished { kWarn, kRefuse, kAllow };
enum class SummaryRows { kRefuse, kAllow };
enum class Format { kCsv, kTsv, kJsonLines, kLines, kWorkbook };

// In job files and in the stored form alike.
inline std::vector<std::string> choice_names(Action) {
  return {"command", "shell", "inline", "handler", "call", "http"};
}
inline std::vector<std::string> choice_names(Guarantee) {
  return {"at-most-once", "at-least-once"};
}
inline std::vector<std::string> choice_names(Duplicates) { return {"refuse", "skip"}; }
inline std::vector<std::string> choice_names(Missing) { return {"refuse", "keep", "cancel"}; }
inline std::vector<std::string> choice_names(Vanished) { return {"warn", "refuse", "allow"}; }
inline std::vector<std::string> choice_names(SummaryRows) { return {"refuse", "allow"}; }

inline bool is_delimiter(char c) { return c > 0 && c != '"' && c != '\r' && c != '\n'; }

}  // namespace atmost

namespace atmost::setting_type {

inline std::string unless_in_range(bool in_range) { return in_range ? "" : "is out of range"; }

struct Text {
  using Value = std::string;
  static Value read(const Setting& setting) { return setting.text(); }
  static std::string problem(const Value& text);
};

// Of a batch, a queue or a function.
struct Name {
  using Value = std::string;
  static Value read(const Setting& setting);
  static std::string problem(const Value& name);
};

struct KeyText {
  using Value = std::string;
  static Value read(const Setting& setting);
  static std::string problem(const Value& text);
};

// Read as written, and then made absolute, so it has a value even where no job file gave one.
struct Folder : Text {
  static constexpr bool kFilledIn = true;
  static std::string problem(const Value& path);
};

struct Argv {
  using Value = std::vector<std::string>;
  static Value read(const Setting& setting);
  static std::string problem(const Value& argv);
};

struct Variables {
  using Value = std::map<std::string, std::string>;
  static Value read(const Setting& setting);
  static std::string problem(const Value&) { return ""; }  // check_spec names each one's line
};

template <class Enum>
struct Choice {
  using Value = Enum;
  static Value read(const Setting& setting) {
    return static_cast<Enum>(setting.choice(choice_names(Enum{})));
  }
  static std::string problem(Value) { return ""; }
};

template <class Number, uint64_t kLeast, uint64_t kMost>
struct Whole {
  using Value = Number;
  static Value read(const Setting& setting) {
    return static_cast<Number>(setting.integer(kLeast, kMost));
  }
  static std::string problem(Value n) { return unless_in_range(n + 1 > kLeast && n <= kMost); }
};

struct SyncWindow : Whole<uint32_t, 0, kMaxSyncWindow> {
  static Value read(const Setting& setting);
};

struct OutputSize : Whole<uint64_t, 0, kMaxOutputBytes> {
  static Value read(const Setting& setting) { return setting.size_bytes(kMaxOutputBytes); }
};

struct Time {
  using Value = std::chrono::nanoseconds;
  static Value read(const Setting& setting) { return setting.duration(); }
  static std::string problem(Value time) {
    return unless_in_range(time.count() > 0 && time.count() <= kMaxDurationNs);
  }
};

// A host reports a few times a second, and could not keep to a shorter one.
struct HostTimeout : Time {
  static std::string problem(Value time) {
    return time < std::chrono::seconds(1) ? "must be at least a second" : Time::problem(time);
  }
};

// Held as the time between two starts.
struct Rate : Time {
  static Value read(const Setting& setting);
};

// Exit codes or HTTP statuses, sorted, each once.
struct Codes {
  static constexpr uint32_t kMost = 599;
  using Value = std::vector<uint32_t>;
  static Value read(const Setting& setting);
  static std::string problem(const Value& codes);
};

// "all" is held as the one code kAll, which no list can have.
struct CodesOrAll : Codes {
  static constexpr uint32_t kAll = 0;
  static Value read(const Setting& setting);
  static std::string problem(const Value& codes);
};

template <class Type>
struct Optional {
  using Value = std::optional<typename Type::Value>;
  static Value read(const Setting& setting) { return Type::read(setting); }
  static std::string problem(const Value& value) { return value ? Type::problem(*value) : ""; }
};

// These are never stored, so reading is their only check.
struct InputFormat {
  using Value = std::optional<Format>;
  static Value read(const Setting& setting);
};

struct Delimiter {
  using Value = std::optional<char>;
  static Value read(const Setting& setting);
};

struct EncodingName {
  using Value = std::string;
  static Value read(const Setting& setting);
};

struct SheetName {
  using Value = std::string;
  static Value read(const Setting& setting);
};

struct ColumnNames {
  using Value = std::vector<std::string>;
  static Value read(const Setting& setting);
};

}  // namespace atmost::setting_type
