/* What the ready programs share: the control word, its modes, jogging and referencing.

   PO1: bits 0-7 as control word 2; 8 start; 9 jog +; 10 jog -;
        12-11 mode (01 jog, 10 reference, 11 automatic); 15 jog past the software limits.

   A program defines SPEED as the PO word that holds the speed in rpm, and these functions:
     SetUp()      runs once.
     Ramps()      runs before each travel command.
     Automatic()  runs while start is set in automatic mode, once the axis is referenced.
                  `isNew` is set in the first run, and `isResumed` when the enable has come.
     Report()     is task 3, and sends the PI words. */

#include <constb.h>

#pragma globals 300 399
#pragma var 400 449

#define BUS_TYPE H127
/* For `vdrive why`: the reference travel of this start has been ordered. */
#define ORDERED H299
#define START (po.PO1 & 0x0100)
#define JOG (po.PO1 & 0x0600)
#define JOG_CW 0x0200
#define JOG_CCW 0x0400
#define MODE (po.PO1 & 0x1800)
#define MODE_JOG 0x0800
#define MODE_REFERENCE 0x1000
#define MODE_AUTOMATIC 0x1800
#define PAST_LIMITS (po.PO1 & 0x8000)
#define IN_POSITION (StatusWord & 0x80000)
#define REFERENCED (StatusWord & 0x100000)
#define HAS_LIMITS (REFERENCED && (SLS_right | SLS_left))
#define STATE_LIMIT_SWITCH 9
#define STATE_POSITIONING 10
#define FAR 100000000
/* The drive goes the shorter way round the 32-bit circle, so a move stays below half of it. */
#define RANGE 2000000000
/* Long enough for a PLC to see that the reference has gone. */
#define UNREFERENCED_MS 50
#define TOP_RPM 6000

GSPODATA10 po;
SSPIDATA10 pi;
SSPOSSPEED speed;
long mode, state, isEnabled, isResumed, isNew, isMoving, isReferencing;
long limitsAreOff, limitCw, limitCcw, jogTarget, target, halfWay;

/* While disabled, the target goes along with an axis that is pushed. */
Halt()
{
  ModuloCtrl = 0;
  if (isMoving || !isEnabled) _AxisStop(AS_PSTOP);
  isMoving = 0;
}

/* Goes to `target`, or stops if that cannot be reached. */
Go()
{
  _GetSys(halfWay, GS_ACTPOS);
  halfWay = target / 2 - halfWay / 2;
  /* The drive answers with F78, and would keep to the target before. */
  if (HAS_LIMITS && (target > SLS_right || target < SLS_left)) Halt();
  else if (target > RANGE || target < -RANGE || halfWay > RANGE / 2 || halfWay < -RANGE / 2) {
    Halt();
    return;
  }
  _GoAbs(GO_NOWAIT, target);
}

EndReferencing()
{
  if (ORDERED && !REFERENCED) _Go0(GO0_RESET);
  isReferencing = 0;
  ORDERED = 0;
}

RestoreLimits()
{
  if (limitsAreOff) { SLS_right = limitCw; SLS_left = limitCcw; }
  limitsAreOff = 0;
}

SetSpeed()
{
  speed.CW = SPEED & 0xFFFF;
  if (speed.CW > 0x7FFF) speed.CW = 0x10000 - speed.CW;
  if (speed.CW > TOP_RPM) speed.CW = TOP_RPM;
  speed.CW *= 10;
  speed.CCW = speed.CW;
  _SetSys(SS_POSSPEED, speed);
  Ramps();
}

Jog()
{
  if (!PAST_LIMITS) RestoreLimits();
  else if (!limitsAreOff) {
    limitCw = SLS_right; limitCcw = SLS_left;
    SLS_right = 0; SLS_left = 0;
    limitsAreOff = 1;
  }
  if (JOG != JOG_CW && JOG != JOG_CCW) { Halt(); return; }

  _GetSys(jogTarget, GS_ACTPOS);
  if (!HAS_LIMITS) jogTarget += JOG == JOG_CW ? FAR : -FAR;
  else if (JOG == JOG_CW && jogTarget <= SLS_right) jogTarget = SLS_right;
  else if (JOG == JOG_CCW && jogTarget >= SLS_left) jogTarget = SLS_left;
  else { Halt(); return; }
  SetSpeed();
  _GoAbs(GO_NOWAIT, jogTarget);
  isMoving = 1;
}

Reference()
{
  if (!START) { EndReferencing(); Halt(); }
  else if (!isReferencing) { _Go0(GO0_RESET); Timer_0 = UNREFERENCED_MS; isReferencing = 1; }
  else if (!ORDERED && !Timer_0) { _Go0(GO0_U_NW_ZP); ORDERED = 1; }
}

main()
{
  po.BusType = BUS_TYPE;
  po.Len = 10;
  SetUp();
  _SetTask(ST3_START, Report);
  while (1) {
    _GetSys(po, GS_PODATA);
    _GetSys(state, GS_SYSSTATE);
    isResumed = !isEnabled;
    isEnabled = state == STATE_POSITIONING || state == STATE_LIMIT_SWITCH;
    isResumed &= isEnabled;
    if (MODE != mode) {
      EndReferencing();
      Halt();
      RestoreLimits();
      mode = MODE;
    }
    if (mode == MODE_JOG) Jog();
    else if (mode == MODE_REFERENCE) Reference();
    else if (mode == MODE_AUTOMATIC && START && REFERENCED) {
      isNew = !isMoving;
      SetSpeed();
      Automatic();
      isMoving = 1;
    }
    else Halt();
  }
}
