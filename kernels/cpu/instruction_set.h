#pragma once

namespace bipole::cpu {

/// Keeps the kernels from using more than BIPOLE_ISA allows. Throws InputError if it names nothing that this
/// build can run.
void cap_instruction_set();

/// The one that the kernels use, as Highway names it.
const char* instruction_set();

}  // namespace bipole::cpu
