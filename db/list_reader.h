/* What each holder has been told of its block list. */
#ifndef DB_LIST_READER_H
#define DB_LIST_READER_H

#include "db/db.h"

typedef struct {
    int64_t holder_id;
    const char *address;
    cvc_bytes given, announced;
} db_list_reader;

/* A holder that has been told nothing gives an empty record. */
CVC_CHECKED cvc_result db_list_reader_find(db *connection, int64_t holder_id,
                                           db_list_reader *reader);

/* Members that are NULL or empty keep their value. */
CVC_CHECKED cvc_result db_list_reader_save(db *connection, const db_list_reader *reader);

#endif
