/* The files of pages/, filled in from JSON. Nothing can be put into a page unescaped.
 *
 *     {{name}}              a value, as text; {{.}} is the innermost one
 *     {{%name}}             the same for a part of a URL
 *     {{#name}}…{{/name}}   for each item of a list, or once for anything else that is not empty
 *     {{^name}}…{{/name}}   if it is empty, false or absent
 *     {{>file}}             another file; {{>*name}} the one that a value names */
#ifndef CONSOLE_TEMPLATE_H
#define CONSOLE_TEMPLATE_H

#include <jansson.h>

#include "support/buf.h"

/* "" if there is no such file. */
const char *con_file(const char *name);
void con_render(const char *file, const json_t *data, cvc_buf *out);

#endif
