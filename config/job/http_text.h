// One template of an HTTP request. Beside {column} it knows {column:number}, {env:NAME} and
// {file:PATH}. Each value is encoded for the place where it stands, so it can never leave it.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/job/template.h"

namespace atmost {

// By placeholder, as in "env:TOKEN".
using SecretValues = std::map<std::string, std::string, std::less<>>;

struct HttpValues {
  std::span<const std::string_view> row;
  std::string_view idempotency_key;
  const SecretValues* secrets = nullptr;  // null leaves their placeholders in, for showing
};

class HttpText {
 public:
  enum class Place { kPath, kQuery, kHeader, kUser, kJsonString, kBody };
  enum class Source { kColumn, kNumber, kSecret, kIdempotencyKey };

  struct Field {
    std::string before;  // the literal text that precedes it, as it is sent
    Source source = Source::kColumn;
    Place place = Place::kBody;
    std::string name;
    std::string where;  // starts a message about it
    size_t column = 0;  // once bound

    bool is_column() const { return source == Source::kColumn || source == Source::kNumber; }
  };

  // Adds text that is sent as it is.
  void add_literal(std::string_view text) { tail_ += text; }
  void add_field(std::string_view placeholder, Place place, const std::string& where);
  // Adds a template, whose literal text is encoded like its values.
  void add(const Template& text, Place place, const std::string& where);

  const std::vector<Field>& fields() const { return fields_; }
  const std::string& tail() const { return tail_; }
  bool has(Source source) const;

  // Refuses an unknown column.
  void bind(const ColumnIndex& columns);

  // Why a value cannot stand where it would, with the remedy. It never quotes a secret.
  std::optional<std::string> problem(const HttpValues& values) const;
  // Before encoding, which makes it at most six times as long.
  size_t plain_size(const HttpValues& values) const;
  void append_to(std::string& out, const HttpValues& values) const;

 private:
  std::vector<Field> fields_;
  std::string tail_;
};

void append_percent_encoded(std::string& out, std::string_view text);
std::string to_base64(std::string_view bytes);
// Whether `text` has a character that no header may have.
bool has_control_character(std::string_view text);

}  // namespace atmost
