# Usage: cmake -D FOLDER=assets -D OUTPUT=assets.cc -P embed.cmake
# Writes the source that defines what assets.h declares.
file(GLOB names RELATIVE ${FOLDER} ${FOLDER}/*.html ${FOLDER}/*.css ${FOLDER}/*.js)
foreach(name ${names})
  file(READ ${FOLDER}/${name} content)
  string(APPEND entries "      {\"${name}\", R\"asset(${content})asset\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"daemon/web/assets.h\"

constexpr std::pair<const char*, const char*> kAssets[] = {
${entries}};

const std::map<std::string, std::string>& atmost::web::assets() {
  static const std::map<std::string, std::string> files(std::begin(kAssets), std::end(kAssets));
  return files;
}
")
