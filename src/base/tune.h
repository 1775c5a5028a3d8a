#include <stdlib.h>
#define TUNE(name, v) ({ const char *s_ = getenv("T_" #name); s_ ? atof(s_) : (v); })
