// The part of CmdStan's command line that cmdstanpy needs in order to sample with adaptive NUTS.
// It stands in for CmdStan where only Stan's headers can be had.
#include <stan/callbacks/json_writer.hpp>
#include <stan/callbacks/stream_logger.hpp>
#include <stan/callbacks/stream_writer.hpp>
#include <stan/io/json/json_data.hpp>
#include <stan/model/model_base.hpp>
#include <stan/services/sample/hmc_nuts_diag_e_adapt.hpp>
#include <stan/version.hpp>

#include <fstream>
#include <iostream>
#include <map>

stan::model::model_base& new_model(stan::io::var_context&, unsigned int, std::ostream*);

namespace {

// Arguments are key=value. A file is named after the word before it: "data" or "output".
std::map<std::string, std::string> parse(int count, char** words) {
  std::map<std::string, std::string> options{
      {"id", "1"},   {"seed", "1"},    {"num_warmup", "1000"}, {"num_samples", "1000"},
      {"thin", "1"}, {"delta", "0.8"}, {"max_depth", "10"},    {"refresh", "100"},
      {"sig_figs", "8"}};
  for (int place = 1; place < count; ++place) {
    const std::string word = words[place];
    const auto equals = word.find('=');
    if (equals == std::string::npos) continue;
    const std::string key = word.substr(0, equals);
    options[key == "file" ? words[place - 1] : key] = word.substr(equals + 1);
  }
  return options;
}

stan::json::json_data read_json(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("Cannot read " + path);
  return stan::json::json_data(file);
}

int sample(const std::map<std::string, std::string>& options) {
  const auto number = [&](const char* key) { return std::stoi(options.at(key)); };
  auto data = read_json(options.at("data")), start = read_json(options.at("init"));
  auto& model = new_model(data, number("seed"), &std::cout);

  const std::string output = options.at("output"), stem = output.substr(0, output.rfind('.'));
  std::ofstream(stem + "_config.json")
      << R"({"model_name": ")" << model.model_name() << R"(", "id": )" << number("id")
      << R"(, "stan_major_version": ")" << stan::MAJOR_VERSION
      << R"(", "stan_minor_version": ")" << stan::MINOR_VERSION
      << R"(", "stan_patch_version": ")" << stan::PATCH_VERSION
      << R"(", "method": {"value": "sample", "sample": {"algorithm": "hmc", "num_samples": )"
      << number("num_samples") << R"(, "num_warmup": )" << number("num_warmup")
      << R"(, "thin": )" << number("thin") << R"(, "max_depth": )" << number("max_depth") << "}}}";

  std::ofstream csv(output);
  csv.precision(number("sig_figs"));
  stan::callbacks::stream_writer draws(csv, "# ");
  stan::callbacks::json_writer<std::ofstream> metric(
      std::make_unique<std::ofstream>(stem + "_metric.json"));
  stan::callbacks::stream_logger logger(std::cout, std::cout, std::cout, std::cerr, std::cerr);
  stan::callbacks::interrupt never;
  stan::callbacks::writer unused;

  // The literals are CmdStan's defaults.
  return stan::services::sample::hmc_nuts_diag_e_adapt(
      model, start, number("seed"), number("id"), /*init_radius=*/2, number("num_warmup"),
      number("num_samples"), number("thin"), /*save_warmup=*/false, number("refresh"),
      /*stepsize=*/1, /*stepsize_jitter=*/0, number("max_depth"), std::stod(options.at("delta")),
      /*gamma=*/0.05, /*kappa=*/0.75, /*t0=*/10, /*init_buffer=*/75, /*term_buffer=*/50,
      /*window=*/25, never, logger, unused, draws, unused, metric);
}

}  // namespace

int main(int count, char** words) try {
  std::cout << std::unitbuf;  // or no progress shows
  if (count == 2 && std::string(words[1]) == "info") {
    std::cout << "stan_version_major = " << stan::MAJOR_VERSION
              << "\nstan_version_minor = " << stan::MINOR_VERSION
              << "\nstan_version_patch = " << stan::PATCH_VERSION << "\n";
    return 0;
  }
  return sample(parse(count, words));
} catch (const std::exception& error) {
  std::cerr << "Error: " << error.what() << "\n";
  return 1;
}
