/* Messages over MPI. A wait polls, so that it can also see the alarm of a process that has failed.
 */
#include <kryla/plugin.h>

#include <mpi.h>
#include <stdlib.h>

enum { TAG_ALARM = 16, PIECE = 1 << 26, POLLS_PER_PROBE = 64, FIRST_REQUESTS = 64 };

typedef struct {
  MPI_Comm comm;
  int rank, ranks;
  MPI_Request *requests[2], *alarms; /* receives, then sends */
  int pending[2];
  long long balance; /* messages sent, less messages received */
} Mpi;

static void finalise(void) {
  int finalised = 0;
  MPI_Finalized(&finalised);
  if (!finalised) MPI_Finalize();
}

static void disconnect(void *data) {
  int finalised = 0;
  MPI_Finalized(&finalised);
  if (!finalised) MPI_Comm_free(&((Mpi *)data)->comm);
}

/* MPI cannot start twice, so if Kryla starts it, it stays until the program ends. */
static bool connect(KrylaComponent *self, const void *handle, int *rank, int *ranks) {
  Mpi *mpi = self->state;
  int started = 0, finalised = 0, level = 0, is_main = 0, joins_groups = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finalised);
  if (finalised ||
      (!started && (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level) != MPI_SUCCESS ||
                    atexit(finalise))))
    return kryla_fail(self, KRYLA_ERROR_PLUGIN, "MPI cannot start, or has been finalised");
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  if (!is_main && level < MPI_THREAD_SERIALIZED)
    return kryla_fail(self, KRYLA_ERROR_INPUT,
                      "only the thread that started MPI may use it; start it with "
                      "MPI_THREAD_SERIALIZED or above");
  MPI_Comm given = handle ? *(const MPI_Comm *)handle : MPI_COMM_WORLD;
  if (given == MPI_COMM_NULL || MPI_Comm_test_inter(given, &joins_groups) != MPI_SUCCESS ||
      joins_groups || MPI_Comm_dup(given, &mpi->comm) != MPI_SUCCESS)
    return kryla_fail(
        self, KRYLA_ERROR_INPUT,
        "the MPI communicator is null, is an intercommunicator, or cannot be duplicated");
  MPI_Comm_set_errhandler(mpi->comm, MPI_ERRORS_ARE_FATAL); /* MPI is undefined after an error */
  MPI_Comm_rank(mpi->comm, &mpi->rank);
  MPI_Comm_size(mpi->comm, &mpi->ranks);
  *rank = mpi->rank;
  *ranks = mpi->ranks;
  return kryla_defer(self, disconnect, mpi) &&
         (mpi->alarms = KRYLA_NEW(self, MPI_Request, mpi->ranks));
}

/* MPI counts in int, so a long message goes in pieces. */
static void post(KrylaComponent *self, bool sending, KrylaMessage m) {
  Mpi *mpi = self->state;
  for (size_t done = 0; done < m.length; done += PIECE) {
    const int length = m.length - done < PIECE ? (int)(m.length - done) : PIECE;
    if (!kryla_reserve(self, &mpi->requests[sending], mpi->pending[sending] + FIRST_REQUESTS,
                       sizeof(MPI_Request)))
      return;
    MPI_Request *request = &mpi->requests[sending][mpi->pending[sending]++];
    if (sending)
      MPI_Isend((char *)m.bytes + done, length, MPI_BYTE, m.rank, m.tag, mpi->comm, request);
    else
      MPI_Irecv((char *)m.bytes + done, length, MPI_BYTE,
                m.rank == KRYLA_ANY_RANK ? MPI_ANY_SOURCE : m.rank, m.tag, mpi->comm, request);
    mpi->balance += sending ? 1 : -1;
  }
}

static void send(KrylaComponent *self, KrylaMessage message) { post(self, true, message); }

static void receive(KrylaComponent *self, KrylaMessage message) { post(self, false, message); }

static bool wait(KrylaComponent *self) {
  Mpi *mpi = self->state;
  for (int sending = 0; sending < 2; mpi->pending[sending++] = 0)
    for (unsigned polls = 1; mpi->pending[sending] > 0; polls++) {
      int done = 0, alarm = 0;
      MPI_Testall(mpi->pending[sending], mpi->requests[sending], &done, MPI_STATUSES_IGNORE);
      if (done) break;
      if (polls % POLLS_PER_PROBE == 0)
        MPI_Iprobe(MPI_ANY_SOURCE, TAG_ALARM, mpi->comm, &alarm, MPI_STATUS_IGNORE);
      if (alarm) return false;
    }
  return true;
}

/* Receives are cancelled. Sends cannot be, so all take in what arrives until the counts balance. */
static void drop_messages(Mpi *mpi) {
  static char sink[PIECE]; /* untouched until now, and there even when memory has run out */
  for (int k = 0; k < mpi->pending[0]; k++) {
    MPI_Status status;
    int cancelled = 0;
    MPI_Cancel(&mpi->requests[0][k]);
    MPI_Wait(&mpi->requests[0][k], &status);
    MPI_Test_cancelled(&status, &cancelled);
    mpi->balance += cancelled;
  }
  for (long long under_way = 1; under_way != 0;) {
    for (int arrived = 1;
         MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, mpi->comm, &arrived, MPI_STATUS_IGNORE), arrived;
         mpi->balance--)
      MPI_Recv(sink, PIECE, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, mpi->comm, MPI_STATUS_IGNORE);
    MPI_Allreduce(&mpi->balance, &under_way, 1, MPI_LONG_LONG, MPI_SUM, mpi->comm);
  }
  MPI_Waitall(mpi->pending[1], mpi->requests[1], MPI_STATUSES_IGNORE);
  mpi->pending[0] = mpi->pending[1] = 0;
}

static void agree(KrylaComponent *self, bool alarm, int votes[2]) {
  Mpi *mpi = self->state;
  int all[3] = {votes[0], votes[1], !alarm};
  for (int p = 0; alarm && p < mpi->ranks; p++, mpi->balance++)
    MPI_Isend(NULL, 0, MPI_BYTE, p, TAG_ALARM, mpi->comm, &mpi->alarms[p]);
  MPI_Allreduce(MPI_IN_PLACE, all, 3, MPI_INT, MPI_MIN, mpi->comm);
  if (!all[2]) drop_messages(mpi);
  if (alarm) MPI_Waitall(mpi->ranks, mpi->alarms, MPI_STATUSES_IGNORE);
  votes[0] = all[0];
  votes[1] = all[1];
}

static void broadcast(KrylaComponent *self, KrylaMessage message) {
  MPI_Bcast(message.bytes, (int)message.length, MPI_BYTE, message.rank, ((Mpi *)self->state)->comm);
}

static const KrylaCommOps ops = {sizeof ops, connect, send, receive, wait, agree, broadcast};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_COMM,
                                  .name = "mpi",
                                  .summary = "the processes of an MPI communicator",
                                  .state_size = sizeof(Mpi),
                                  .ops.comm = &ops};
