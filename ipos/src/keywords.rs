//! The named arguments of commands. One row gives a value's constant in the Compiler's headers and
//! its words in the Assembler; the first spelling of each is the one that is printed.
//!
//! Of these constants, SEW publishes the numbers only for `SCS_` (IPOSplus manual 17.3.20) and the
//! input levels (17.3.29). The others are assumed.

/// A list of named arguments.
pub(crate) trait Keyword: Copy + 'static {
    /// Each value with its Compiler constants and its Assembler spellings. A row's index is the
    /// constant's number.
    const ROWS: &[(Self, &[&str], &[&str])];

    fn words(self) -> &'static str;

    fn from_number(number: i32) -> Option<Self> {
        Some(Self::ROWS.get(usize::try_from(number).ok()?)?.0)
    }

    fn constants() -> impl Iterator<Item = (&'static str, i32)> {
        (0..)
            .zip(Self::ROWS)
            .flat_map(|(number, row)| row.1.iter().map(move |&name| (name, number)))
    }
}

macro_rules! keywords {
    ($($(#[$doc:meta])* $vis:vis enum $list:ident { $($name:ident: $($constant:ident)*, $($words:literal)+;)* })*) => {
        $(
            $(#[$doc])*
            #[derive(Debug, Clone, Copy, PartialEq, Eq)]
            $vis enum $list {
                $($name,)*
            }

            impl Keyword for $list {
                const ROWS: &[(Self, &[&str], &[&str])] =
                    &[$((Self::$name, &[$(stringify!($constant)),*], &[$($words),+]),)*];

                fn words(self) -> &'static str {
                    Self::ROWS[self as usize].2[0]
                }
            }
        )*

        /// Every constant with its number.
        pub(crate) fn constants() -> impl Iterator<Item = (&'static str, i32)> {
            std::iter::empty()$(.chain($list::constants()))*
        }
    };
}

keywords! {
    /// A state of the drive that a jump can test (IPOSplus manual 23.7.3).
    pub enum SystemEvent {
        Always: SC_UC, "UNCONDITIONED" "UNCONDITIONAL";
        Standstill: SC_N0, "N == 0" "N = 0";
        Turning: SC_N, "N != 0";
        NotInPosition: SC_NOTPOS, "NOT IN POSITION";
        Probe1: SC_TP1, "TP1";
        NoProbe1: SC_NTP1, "NOT TP1";
        Probe2: SC_TP2, "TP2";
        NoProbe2: SC_NTP2, "NOT TP2";
    }
    /// The level that a jump on the inputs tests for (IPOSplus manual 23.7.3).
    pub(crate) enum Level {
        Low: IC_LOW, "LO";
        High: IC_HIGH, "HI";
    }
    /// The argument of TASK2 (IPOSplus manual 23.7.5).
    pub(crate) enum Switch {
        Stop: T2_STOP, "STOP";
        Start: T2_START, "START";
    }
    /// The argument of TASK (IPOSplus manual 23.7.5).
    pub(crate) enum TaskControl {
        Stop2: ST2_STOP, "TASK2 STOP";
        Start2: ST2_START, "TASK2 START";
        Stop3: ST3_STOP, "TASK3 STOP";
        Start3: ST3_START, "TASK3 START";
    }
    /// The interrupts of task 1, from the lowest priority to the highest (IPOSplus manual 5.6).
    pub(crate) enum Interrupt {
        Disable: SI_DISABLE, "DISABLE";
        Timer: SI_TIMER0, "TIMER 0";
        TouchProbe: SI_TOUCHP1, "TOUCH PROBE" "TOUCHP1" "TOUCH PROBE 1";
        Error: SI_ERROR, "ERROR";
    }
    /// A system value that GETSYS reads (IPOSplus manual 23.8.2).
    pub enum Reading {
        ActiveCurrent: GS_ACTCUR, "ACTIVE CURRENT";
        Speed: GS_ACTSPEED, "ACT.SPEED";
        SpeedSetpoint: GS_SPSPEED, "SETP.SPEED";
        Fault: GS_ERROR, "ERROR";
        State: GS_SYSSTATE, "SYSTEM STATUS";
        Position: GS_ACTPOS, "ACT.POSITION";
        PositionSetpoint: GS_SPPOS, "SETP.POSITION";
        TargetPosition: GS_TPOS, "TARGET POSITION";
        Inputs: GS_INPUTS, "INPUTS";
        StatusWord: GS_DEVSTATE, "DEVICE STATUS";
        Outputs: GS_OUTPUTS, "OUTPUTS";
        UnitLoad: GS_IxT GS_IXT, "IxT";
        AnalogInputs: GS_ANINPUTS, "ANALOG INPUTS";
        ThreeAnalogInputs: GS_ANINPUTS3, "ANALOG INPUTS 3";
        Cam: GS_CAM, "CAM";
        AnalogOutputs: GS_ANOUTPUTS, "ANALOG OUTPUTS";
        Timer0: GS_TIMER0, "TIMER 0";
        Timer1: GS_TIMER1, "TIMER 1";
        OutputData: GS_PODATA, "PO-DATA";
        DcLink: GS_DCVOLT, "DC-VOLTAGE";
        Torque: GS_RELTORQUE, "RELATED TORQUE" "REL. TORQUE";
        TorqueVfc: GS_RELTORQUEVFC, "REL. TORQUE VFC";
        ExternalSpeed: GS_ACTSPEEDEXT, "ACT.SPEED EXT.";
        SpeedMonitor: GS_SPEEDMONITOR SPEEDMONITOR, "SPEED MON. TIMER";
    }
    /// A system value that SETSYS writes (IPOSplus manual 23.8.4).
    pub enum Setting {
        N11: SS_N11, "N11";
        N12: SS_N12, "N12";
        N13: SS_N13, "N13";
        N21: SS_N21, "N21";
        N22: SS_N22, "N22";
        N23: SS_N23, "N23";
        InputData: SS_PIDATA, "PI-DATA";
        Mode: SS_OPMODE, "OP. MODE";
        TorqueLimit: SS_IMAX, "IMAX";
        PositionRamp: SS_POSRAMP, "POS. RAMP";
        PositionSpeed: SS_POSSPEED, "POS.SPEED C(C)W" "POS. SPEED";
        Override: SS_OVERRIDE, "OVERRIDE ON" "OVERRIDE";
        BrakeFunction: SS_BRAKE, "BRAKE FUNC. ON" "BRAKE FUNC.";
        RampType: SS_RAMPTYPE, "RAMP TYPE";
        Reset: SS_RESET, "RESET ERROR";
        Position: SS_ACTPOS, "ACT. POSITION";
        Spline: SS_SPLINE, "SPLINE";
        MultiAxis: SS_MULTIAXIS, "MULTIAXIS";
    }
    /// A fault response for SETFR (IPOSplus manual 23.8.3), numbered like the choices of P83x.
    pub enum Reaction {
        None: FR_NORESP, "NO RESPONSE";
        Display: FR_DISPLAY, "DISPLAY FAULT";
        ImmediateFault: FR_SWOFF_F, "SWITCH OFF, FAULT";
        EmergencyFault: FR_ESTOP_F, "E-STOP, FAULT";
        RapidFault: FR_RSTOP_F, "RAPID STOP, FAULT";
        ImmediateWarning: FR_SWOFF_W, "SWITCH OFF, WARNING";
        EmergencyWarning: FR_ESTOP_W, "E-STOP, WARNING";
        RapidWarning: FR_RSTOP_W FR_STOP_W, "RAPID STOP, WARNING";
    }
    /// The argument of ASTOP (IPOSplus manual 23.9.1).
    pub enum AxisStop {
        Rapid: AS_RSTOP, "RAPID STOP";
        Hold: AS_HCTRL, "HOLD CONTROL";
        AtPosition: AS_PSTOP, "TARGET POSITION";
        Enable: AS_ENABLE, "IPOS ENABLE";
    }
    /// The argument of GO0: conditional or not, waiting or not, and to the zero pulse or the cam
    /// (IPOSplus manual 23.6.1).
    pub enum ReferenceMode {
        IfNeededWaitPulse: GO0_C_W_ZP, "C,W,ZP";
        WaitPulse: GO0_U_W_ZP, "U,W,ZP";
        IfNeededPulse: GO0_C_NW_ZP, "C,NW,ZP";
        Pulse: GO0_U_NW_ZP, "U,NW,ZP";
        IfNeededWaitCam: GO0_C_W_CAM, "C,W,CAM";
        WaitCam: GO0_U_W_CAM, "U,W,CAM";
        IfNeededCam: GO0_C_NW_CAM, "C,NW,CAM";
        Cam: GO0_U_NW_CAM, "U,NW,CAM";
        Reset: GO0_RESET, "RESET";
    }
    /// Whether GOA and GOR wait until the axis is in position (IPOSplus manual 23.6.2).
    pub enum WaitMode {
        NoWait: GO_NOWAIT, "NOWAIT";
        Wait: GO_WAIT, "WAIT";
    }
    /// The argument of MEM (IPOSplus manual 23.9.1).
    pub enum Storage {
        Nothing: MEM_NOP, "NOP";
        StoreAll: MEM_STALL, "STORE ALL";
        LoadAll: MEM_LDALL, "LOAD ALL";
        StoreProgram: MEM_STPRG, "STORE PROG." "STORE PROGRAM";
        LoadProgram: MEM_LDPRG, "LOAD PROG." "LOAD PROGRAM";
        StoreData: MEM_STDATA, "STORE DATA";
        LoadData: MEM_LDDATA, "LOAD DATA";
    }
    /// The argument of TOUCHP (IPOSplus manual 23.9.1).
    pub enum ProbeControl {
        Enable1: TP_EN1, "ENABLE 1";
        Disable1: TP_DIS1, "DISABLE 1";
        Enable2: TP_EN2, "ENABLE 2";
        Disable2: TP_DIS2, "DISABLE 2";
        Rising1: TP_EN1_HI, "ENABLE 1_HI";
        Falling1: TP_EN1_LO, "ENABLE 1_LO";
        Rising2: TP_EN2_HI, "ENABLE 2_HI";
        Falling2: TP_EN2_LO, "ENABLE 2_LO";
    }
    /// The kind of data object that SCOM sets up (IPOSplus manual 23.5.4).
    pub enum ScomObject {
        Cyclic: SCD_TRCYCL, "TRANSMIT CYCLIC";
        Receive: SCD_REC, "RECEIVE";
        Acyclic: SCD_TRACYCL, "TRANSMIT ACYCLIC";
    }
    /// The argument of SCOMST (IPOSplus manual 23.5.6).
    pub enum ScomState {
        StartAll: SCS_STARTALL, "START ALL";
        StopAll: SCS_STOPALL, "STOP ALL";
        Start1: SCS_START1, "START1";
        Stop1: SCS_STOP1, "STOP1";
        Start2: SCS_START2, "START2";
        Stop2: SCS_STOP2, "STOP2";
    }
}
