/* libcvc: card-verifiable certificates of BSI TR-03110.
 *
 * Clause numbers are those of Part 3, version 2.10, unless another text is named. The library has
 * no clock, file, network or private key of its own, and may be used from several threads. */
#ifndef CVC_CVC_H
#define CVC_CVC_H

#include <cvc/blocklist.h>
#include <cvc/chain.h>
#include <cvc/chip.h>
#include <cvc/container.h>
#include <cvc/extension.h>
#include <cvc/group.h>
#include <cvc/input.h>
#include <cvc/lint.h>
#include <cvc/passive.h>

#endif
