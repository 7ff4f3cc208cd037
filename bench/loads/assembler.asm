REM Smooths the speed into H11, keeps its peak in H12, and counts its rounds in H10.
M1:   GETSYS H1 = ACT.SPEED
      SET H2 = H1
      SUB H2 - H11
      DIV H2 / 4
      ADD H11 + H2
      JMP H1 <= H12, M2
      SET H12 = H1
M2:   ADD H10 + 1
      JMP UNCONDITIONED, M1
END
