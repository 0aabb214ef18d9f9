#include "config/text/arguments.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <span>

#include "common/error.h"
#include "common/log.h"
#include "common/text.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// CLI11 sees every value with one of these in front, and so takes it for nothing special.
constexpr char kValueMark = '\x01';
constexpr char kBehindDashesMark = '\x02';

std::string unmarked(const std::string& value) { return value.substr(1); }

// A negative number is a value, and so is what could not be an option's name.
bool looks_like_option(std::string_view word) {
  const size_t dashes = word.starts_with("--") ? 2 : 1;
  return word.starts_with('-') && word.size() > dashes && !(dashes == 1 && is_digit(word[1])) &&
         std::string_view("-! \n").find(word[dashes]) == std::string_view::npos;
}

// Rewrites a command line so that each option and each marked value is a word of its own.
class Disguise {
 public:
  Disguise(const CLI::App& program, std::span<char*> typed) : program_(program), typed_(typed) {
    bool behind_dashes = false;
    while (!typed_.empty()) {
      const std::string word = next();
      if (behind_dashes) {
        words_.push_back((keeps_dashes_apart() ? kBehindDashesMark : kValueMark) + word);
      } else if (word == "--") {
        behind_dashes = !awaits_command();
      } else if (!looks_like_option(word)) {
        add_operand(word);
      } else if (word.starts_with("--")) {
        add_long(word);
      } else {
        add_shorts(word);
      }
    }
  }

  std::vector<std::string> last_first() const { return {words_.rbegin(), words_.rend()}; }

 private:
  std::string next() { return std::exchange(typed_, typed_.subspan(1)).front(); }

  bool awaits_command() const {
    return command_ == &program_ && program_.get_require_subcommand_min() > 0;
  }

  // Only behind_dashes() declares an operand that validates by position.
  bool keeps_dashes_apart() const { return command_->get_validate_positionals(); }

  const CLI::Option* find(const std::string& name) const {
    const CLI::Option* option = command_->get_option_no_throw(name);
    return option != nullptr ? option : program_.get_option_no_throw(name);
  }

  bool takes_value(const std::string& name) const {
    return find(name) != nullptr && find(name)->get_items_expected_max() > 0;
  }

  void add_operand(const std::string& word) {
    const std::vector<const CLI::App*> named =
        program_.get_subcommands([&](const CLI::App* each) { return each->get_name() == word; });
    const bool is_command = awaits_command() && !named.empty();
    if (is_command) command_ = named.front();
    words_.push_back(is_command ? word : kValueMark + word);
  }

  void add_with_value(const std::string& name, std::optional<std::string> value) {
    words_.push_back(name);
    if (value || !typed_.empty()) words_.push_back(kValueMark + (value ? *value : next()));
  }

  void add_long(const std::string& word) {
    const std::string name = word.substr(0, word.find('='));
    if (takes_value(name)) {
      add_with_value(name,
                     name == word ? std::nullopt : std::optional(word.substr(name.size() + 1)));
    } else if (find(name) != nullptr && word == name + "=") {
      throw CLI::ValidationError(name, "nothing follows the `=`; leave it out");
    } else {
      words_.push_back(word);
    }
  }

  void add_shorts(const std::string& word) {
    for (size_t at = 1; at < word.size(); ++at) {
      const std::string name = {'-', word[at]};
      if (find(name) == nullptr) throw CLI::ExtrasError({word});
      if (takes_value(name)) {
        const std::string rest = word.substr(at + 1);
        return add_with_value(name, rest.empty() ? std::nullopt : std::optional(rest));
      }
      words_.push_back(name);
    }
  }

  const CLI::App& program_;
  const CLI::App* command_ = &program_;
  std::span<char*> typed_;
  std::vector<std::string> words_;
};

std::optional<uint64_t> decimal_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

std::string without_marks(std::string text) {
  std::erase_if(text, [](char c) { return c == kValueMark || c == kBehindDashesMark; });
  return text;
}

std::string complaint_about(const CLI::App* /*app*/, const CLI::Error& error) {
  return printable(without_marks(error.what())) + "\nRun with --help for more information.\n";
}

}  // namespace

Option Option::required() const { return Option(option_->required()); }

Option Option::not_empty(const std::string& complaint) const {
  return Option(option_->check(
      [complaint](const std::string& text) { return unmarked(text).empty() ? complaint : ""; }));
}

Option Option::warn_if_empty() const {
  return Option(option_->each([name = option_->get_name()](const std::string& text) {
    if (unmarked(text).empty()) log::warn("{} is empty, so it counts as left out", name);
  }));
}

Option Option::value_name(const std::string& name) const {
  return Option(option_->type_name(name));
}

Option Option::one_of(const std::vector<std::string>& choices) const {
  const CLI::Validator member = CLI::IsMember(choices);
  return Option(option_->check([member](const std::string& text) { return member(unmarked(text)); },
                               member.get_description()));
}

Option Option::excludes(Option other) const { return Option(option_->excludes(other.option_)); }

Option Option::hidden() const { return Option(option_->group("")); }

Option Arguments::flag(const std::string& name, bool& value, const std::string& help) const {
  return Option(app_.add_flag(name, value, help));
}

Option Arguments::text(const std::string& name, std::string& value, const std::string& help) const {
  return text(
      name, [&value](const std::string& typed) { value = typed; }, help);
}

Option Arguments::text(const std::string& name, std::optional<std::string>& value,
                       const std::string& help) const {
  return text(
      name, [&value](const std::string& typed) { value = typed; }, help);
}

Option Arguments::text(const std::string& name, const std::function<void(const std::string&)>& take,
                       const std::string& help) const {
  return Option(app_.add_option_function<std::string>(
      name, [take](const std::string& marked) { take(unmarked(marked)); }, help));
}

Option Arguments::texts(const std::string& name, std::vector<std::string>& values,
                        const std::string& help) const {
  const auto take = [&values](const std::vector<std::string>& marked) {
    values.resize(marked.size());
    std::transform(marked.begin(), marked.end(), values.begin(), unmarked);
  };
  return Option(app_.add_option_function<std::vector<std::string>>(name, take, help)
                    ->allow_extra_args(!name.starts_with('-')));
}

Option Arguments::number(const std::string& name, std::optional<uint64_t>& value, uint64_t least,
                         uint64_t most, const std::string& help) const {
  const auto take = [&value, name, least, most](const std::string& typed) {
    value = decimal_number(typed);
    if (value && *value >= least && *value <= most) return;
    throw CLI::ValidationError(
        name.substr(name.rfind(',') + 1),
        fmt::format("\"{}\" is not a decimal number in the range {} to {}", typed, least, most));
  };
  return text(name, take, help).value_name("N");
}

Option Arguments::behind_dashes(const std::string& name, std::vector<std::string>& values,
                                const std::string& help) const {
  const auto only = [](char mark) {
    return [mark](const std::string& word) { return word.starts_with(mark) ? "" : "misplaced"; };
  };
  app_.validate_positionals();
  for (CLI::Option* other : app_.get_options()) {
    if (!other->get_positional()) continue;
    other->check(only(kValueMark));
    // CLI11 allows only one operand without a bound, but lets any take extra words.
    if (other->get_expected_max() > 1) other->expected(1)->take_all();
  }
  const Option option = texts(name, values, help);
  app_.get_option(name)->check(only(kBehindDashesMark));
  return option;
}

ArgumentParser::ArgumentParser(const std::string& program, const std::string& description,
                               const std::string& footer)
    : app_(std::make_unique<CLI::App>(description, program)) {
  app_->set_version_flag("--version", program + " " ATMOST_VERSION);
  app_->failure_message(complaint_about);
  app_->fallthrough();
  app_->footer(footer);
}

ArgumentParser::~ArgumentParser() = default;

Arguments ArgumentParser::add_command(const std::string& name, const std::string& description,
                                      const std::string& footer, std::function<void()> chosen) {
  commands_.push_back(name);
  app_->require_subcommand(1);
  return Arguments(
      *app_->add_subcommand(name, description)->footer(footer)->callback(std::move(chosen)));
}

std::optional<int> ArgumentParser::parse(int argc, char** argv) {
  try {
    const std::span<char*> all(argv, argc);
    app_->parse(Disguise(*app_, all.subspan(all.empty() ? 0 : 1)).last_first());
  } catch (const CLI::ParseError& error) {
    if (!commands_.empty() && app_->get_subcommands().empty() && !app_->remaining().empty() &&
        error.get_exit_code() != 0) {
      const std::string word = without_marks(app_->remaining().front());
      refuse("\"{}\" is not a command; {}", printable(word), suggest_name(word, commands_));
    }
    return app_->exit(error) == 0 ? 0 : static_cast<int>(Fault::kRefused);
  }
  return std::nullopt;
}

}  // namespace atmost
