/* Files that are compiled into the binary. Each list ends with an entry whose name is NULL. */
#ifndef SCHEMA_SCHEMA_H
#define SCHEMA_SCHEMA_H

typedef struct {
    const char *name;
    const char *text;
} schema_file;

/* sql/, in order: entry n is the migration to version n + 1. */
extern const schema_file schema_migrations[];

/* wsdl/ */
extern const schema_file schema_services[];

#endif
