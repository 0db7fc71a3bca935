/* Runs a command, and at the end of standard input tells it that its console is being closed.
 *
 * Wine has no close button that does so. This does what Windows does: it starts a thread in the process's
 * CtrlRoutine, and ends the process when that returns or five seconds have passed. */
#include <stdio.h>
#include <windows.h>

int wmain(int count, wchar_t **words) {
    STARTUPINFOW how = {.cb = sizeof how, .dwFlags = STARTF_USESTDHANDLES};
    how.hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
    how.hStdError = GetStdHandle(STD_ERROR_HANDLE);
    PROCESS_INFORMATION child;
    if (count != 2 || !CreateProcessW(NULL, words[1], NULL, NULL, TRUE, 0, NULL, NULL, &how, &child)) return 1;
    while (getchar() != EOF) {}
    void *routine = GetProcAddress(GetModuleHandleW(L"kernelbase"), "CtrlRoutine");
    HANDLE thread = routine ? CreateRemoteThread(child.hProcess, NULL, 0, routine, (void *)CTRL_CLOSE_EVENT, 0, NULL) : 0;
    if (thread) WaitForSingleObject(thread, 5000);
    TerminateProcess(child.hProcess, 1);
    return !thread;
}
