/* A laid-out file that all ranks write together, through MPI-IO. Every function is collective. Each rank's part of a
 * dataset is one stretch of the file, so writing takes no message and no lock; the ranks compare notes at a sync. */
#pragma once

#include "base/snapshot.h"
#include "store/folder.h"

#include <hdf5.h>

typedef struct {
  Folder     *folder;
  const char *name; /* for messages: a draft goes by the name it will get */
  hid_t       file; /* 0 when closed */
  MPI_File   *handle;
  int         descriptor; /* this rank's own, to sync by */
  int         cause;      /* the errno of this rank's first failed write, or -1 for an unknown cause */
  bool        failed;     /* on some rank, as all know */
  bool        is_new;     /* its rows are still zeros and are written once, so zeros need no writing */
} Writer;

/* Turns a local fault, whose message is the cause, into a shared one that says what to do. */
int WriterAgree(Writer *writer, int fault);

/* Opens the folder's file `actual`. */
int WriterOpen(Writer *writer, const char *actual);
int WriterClose(Writer *writer);

/* Writes `count` entries of a dataset from `first` on, counted row by row. count may be 0. */
void WriterPut(Writer *writer, const char *name, int64_t first, int64_t count, const double values[]);

/* Writes values[0], values[stride], ... to this rank's points in one row of a dataset with nx columns. */
void WriterPutRow(Writer *writer, const char *name, int64_t row, Share share, const double values[], int64_t stride);

/* Fail if any write has failed, on any rank. WriterSync returns once all that was written is on disk. */
int WriterCheck(Writer *writer);
int WriterSync(Writer *writer);

/* A rank moves its share in blocks of WRITER_BLOCK points. This gives one block, which may be empty, and returns false
 * after the last: at the same block on every rank. */
enum { WRITER_BLOCK = 1 << 18 };
bool ShareBlock(Share share, int64_t index, Share *block);
