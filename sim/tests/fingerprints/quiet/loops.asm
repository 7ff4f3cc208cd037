Two tasks that poll in loops. A MOVITRAC B ignores task 3, and warns of it every 10 s.
      TASK TASK2 START M3
M1:   LOOPB 7
      CALL M2
      LOOPE
      JMP H2 == 0, M1
      TASK TASK3 START M3
      JMP UNCONDITIONED, M1
M2:   SET H10 = H1
      AND H10 & 3
      RET
M3:   JMP LO I0000000000010000, M3
      SET H11 = H487
      LOOPB 3
      WAIT 1300 ms
      ADD H12 + 1
      LOOPE
M4:   JMP HI I0000000000010000, M4
      RET
END
