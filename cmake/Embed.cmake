# Writes text FILES into OUTPUT as the C++ function FUNCTION. See crustmag_embed.
set(entries "")
foreach(path IN LISTS FILES)
  get_filename_component(name ${path} NAME)
  file(READ ${path} text)
  string(APPEND entries "{\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include <map>
#include <string_view>
namespace crustmag {
const std::map<std::string_view, std::string_view>& ${FUNCTION}() {
static const std::map<std::string_view, std::string_view> files{\n${entries}};
return files;
}
}
")
