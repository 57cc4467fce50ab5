cmake_minimum_required(VERSION 3.20)
project(rjmlt LANGUAGES CXX)

option(RJMLT_WERROR "Treat warnings as errors" OFF)
option(RJMLT_AVX2 "On x86-64, also build the core for AVX2; one is chosen at import" ON)
option(RJMLT_PORTABLE "Build the core that runs on any processor" ON)
set(RJMLT_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize")

if(MSVC AND NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  message(FATAL_ERROR "rjmlt uses the vector types of GCC and Clang: build it with one of them")
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

include_directories(cpp)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow $<$<BOOL:${RJMLT_WERROR}>:-Werror>)
# Not -ffast-math: the core relies on infinities and NaNs to drop bad samples.
add_compile_options(-fno-math-errno -fno-trapping-math)
# The core is chains of scalar arithmetic, which packing into vectors only lengthens. GCC's default
# budget for inlining runs out before it reaches the vector operators.
set(tuning -O2 -fno-tree-vectorize -fno-tree-slp-vectorize)
if(RJMLT_SANITIZE)
  set(tuning -O1)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  list(APPEND tuning --param=inline-unit-growth=200 --param=early-inlining-insns=40)
endif()
if(RJMLT_SANITIZE)
  add_compile_options(-fsanitize=${RJMLT_SANITIZE} -fno-sanitize-recover=all -g1)
  # With their checks, the functions that inline all their calls take too long to compile.
  add_compile_definitions(flatten=hot)
  add_link_options(-fsanitize=${RJMLT_SANITIZE})
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/*.cpp)
file(GLOB shared_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp cpp/probes/*.cpp)
set(kernel_source ${PROJECT_SOURCE_DIR}/cpp/geometry/batch/traverse.cpp)
list(REMOVE_ITEM core_sources ${shared_sources} ${kernel_source})
list(FILTER shared_sources EXCLUDE REGEX "/(module|cpu)\\.cpp$")

# Each target is one translation unit: it inlines across files as link-time optimisation would, and
# compiles faster.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(cpp/bindings/module.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)

# What no render spends time in is compiled once, for both builds.
add_library(bindings OBJECT ${shared_sources})
target_link_libraries(bindings PUBLIC pybind11::module)
target_compile_options(bindings PRIVATE -O1)

# The traversal kernel is compiled for each width, and both builds hold all of them.
function(add_kernel width)
  add_library(kernel${width} OBJECT ${kernel_source})
  target_compile_definitions(kernel${width} PRIVATE RJMLT_WIDTH=${width})
  target_compile_options(kernel${width} PRIVATE ${tuning} -ffp-contract=off ${ARGN})
  set(kernels ${kernels} kernel${width} PARENT_SCOPE)
endfunction()

add_kernel(4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  set(x86 ON)
  add_compile_definitions(RJMLT_X86_KERNELS)
  add_kernel(8 -mavx2 -mpopcnt)
  add_kernel(16 -mavx512vl -mavx512dq -mpopcnt -mbmi2)
endif()

function(add_core name)
  Python_add_library(${name} MODULE WITH_SOABI ${core_sources} cpp/bindings/module.cpp)
  target_compile_definitions(${name} PRIVATE RJMLT_MODULE=${name})
  target_compile_options(${name} PRIVATE ${tuning} ${ARGN})
  target_link_libraries(${name} PRIVATE bindings ${kernels} Threads::Threads ${CMAKE_DL_LIBS})
  install(TARGETS ${name} LIBRARY DESTINATION rjmlt)
endfunction()

if(RJMLT_PORTABLE)
  add_core(_core)
endif()
if(RJMLT_AVX2 AND x86)
  add_core(_core_avx2 -mavx2 -mfma -mbmi2 -ffp-contract=fast)
  Python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
  install(TARGETS _cpu LIBRARY DESTINATION rjmlt)
endif()

install(DIRECTORY scenes/ DESTINATION rjmlt/_scenes)
