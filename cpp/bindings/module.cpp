// The extension module. It is compiled once for each instruction set, under the name RJMLT_MODULE.
#include "bindings/bindings.h"

PYBIND11_MODULE(RJMLT_MODULE, module) {
    rjmlt::bindings::bindMeshes(module);
    rjmlt::bindings::bindScene(module);
    rjmlt::bindings::bindRenderer(module);
    rjmlt::bindings::bindSampling(module);
    rjmlt::bindings::bindPlanner(module);
}
