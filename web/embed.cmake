# Writes OUTPUT, a C++ file that holds each of FILES under its path below ROOT.
set(rows "")
foreach(file IN LISTS FILES)
  file(RELATIVE_PATH name ${ROOT} ${file})
  file(READ ${file} bytes HEX)
  string(REGEX REPLACE ".." "\\\\x\\0" bytes "${bytes}")
  string(APPEND rows "      {\"/${name}\", \"${bytes}\"sv},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"web/static_files.hpp\"

const wirefarm::web::StaticFiles& wirefarm::web::static_files() {
  using namespace std::string_view_literals;
  static const StaticFiles files{
${rows}  };
  return files;
}
")
