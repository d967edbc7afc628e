"""The words of which labs make headers, labels and file names, by what they mean.

They are in lower case and without accents. A word may be left out at little cost: a column whose
name says nothing is still judged by its values.
"""

# Words in other alphabets are meant as they stand.

# Whole cells, with their accents.
YES = "true t yes y on ja j wahr ein oui vrai si sí sì sim verdadero vero waar aan да 是 あり"
NO = "false f no n off nein falsch aus non faux falso não nao nee onwaar uit nej нет 否 なし"

GLOSSARY = {
    # What is seen of the hand.
    "cursor": "cursor cursors curs cur feedback feedbk fdbk fb fbi vf vfb vision visual sight "
    "pointer curseur retour visuel ruckmeldung rueckmeldung sicht zeiger mauszeiger visuell "
    "visuelles retroalimentacion realimentacion cursore visione visao terugkoppeling zicht kursor "
    "kursora markor курсор курсора カーソル フィードバック 視覚 光标 游標 反馈 视觉 커서 피드백",
    "shown": "show shows shown showing display displayed visible visibility vis viz seen see draw "
    "drawn render rendered online continuous concurrent closedloop opacity alpha sichtbar "
    "sichtbarkeit anzeige angezeigt affiche affichage visibilite mostrar visibilidad visibile "
    "visivel zichtbaar synlig widoczny виден 表示 显示 可见 표시",
    "hidden": "hide hidden invisible invis blind blank blanked occluded occlusion openloop dark "
    "withheld unsichtbar verdeckt versteckt ausgeblendet cache masque aveugle oculto ciego "
    "invisibile nascosto invisivel onzichtbaar verborgen osynlig ukryty скрыт 非表示 隐藏",
    "not": "no non not un none without wo off absent removed disabled ohne kein keine keins nicht "
    "false aus sans pas aucun sin ninguno ninguna sem nenhum senza nessuno geen zonder uit "
    "utan ingen bez brak без нет なし 無し 無 无 没有 없음",
    "clamp": "clamp clamps clamped clampi clamping errorclamp invariant noncontingent klemme "
    "geklemmt fehlerklemme clampe клэмп クランプ 钳制 클램프",
    "fixed": "fixed fixe fijo fisso fixiert locked yoked",
    "end": "endpoint endpt end ep terminal final kr endpunkt",
    "plain": "normal veridical aligned rotated rotation rot contingent regular standard real "
    "true full reversed rotiert gedreht normale normaal rotado rotacion 通常 正常",
    "probe": "probe probes catch aftereffect aftereffects nc nf nv ec sonde sonda nacheffekt",
    "kind": "type types typ kind mode code condition cond category bedingung modus art tipo "
    "condicion modo condizione condicao conditie soort warunek тип условие 条件 種類 类型 조건",
    # The design.
    "target": "target targets tgt targ tar trg goal ziel cible objetivo blanco diana alvo "
    "bersaglio obiettivo doel cel цель мишень цели ターゲット 目標 標的 目标 목표 타겟",
    "direction": "direction directions dir angle angles ang theta heading bearing azimuth "
    "location loc position pos winkel richtung angulo direccion posicion angolo direzione direcao "
    "hoek richting vinkel kat угол направление 角度 方向 각도 방향",
    "person": "participant participants subject subjects subj sbj ppid person volunteer patient "
    "worker user player observer respondent individual animal monkey initials proband probandin "
    "versuchsperson vp vpn teilnehmer sujet sujeto participante soggetto partecipante sujeito "
    "proefpersoon deelnemer deltagare uczestnik испытуемый участник 被験者 参加者 被试 受试者 "
    "참가자 피험자",
    "number": "id ids idx index number num nr nummer numero name label 番号 编号",
    "trial": "trial trials durchgang versuch essai ensayo prova tentativa proba 試行 试次 시행",
    "stage": "block blocks blk bn phase phases session sess day visit epoch cycle cn stage part "
    "period run set half bin round rep repeat repetition this ran order loop level abschnitt "
    "sitzung tag zyklus bloc seance jour etape bloque fase sesion dia blocco sessione bloco "
    "section segment teil sessao blok sessie dag блок фаза ブロック 阶段",
    "practice": "practice prac familiarisation familiarization familiar warmup tutorial demo "
    "ubung uebung practica",
    "baseline": "baseline base bl pre pretest basis grundlinie",
    "training": "adaptation adapt adaption training train learning learn exposure acquisition "
    "perturbation perturbed pert ramp abrupt gradual reversal early late anpassung lernen "
    "entrainement apprentissage adaptacion entrenamiento aprendizaje adattamento",
    "test": "test post posttest retention generalisation generalization transfer",
    "washout": "washout wash deadaptation deadapt unlearning extinction auswaschen lavado",
    "relearning": "relearning relearn readaptation readapt savings reexposure retest",
    "hand": "hand reach reaching reaches movement main mano",
    "excluded": "exclude excluded exclusion outlier outliers bad reject rejected discard invalid "
    "aborted artifact artefact ausschluss ausgeschlossen ausreisser exclu excluido",
    "valid": "valid good include included keep usable ok gultig",
    # Feedback of another thing or another trial.
    "elsewhere": "reward rewarded score points point bonus money audio auditory sound tone beep "
    "haptic text message msg prev previous last next lag landmark landmarks aim aiming "
    "belohnung punkte recompense recompensa",
    # What is measured or set, and says nothing about the schedule.
    "other": "hit hits miss missed success successful correct outcome result error err accuracy "
    "time times rt mt st ms sec latency duration dur delay onset offset started stopped start "
    "timestamp date iti pause break rest wait hold speed velocity vel peak slow fast timeout "
    "size radius diameter width height distance dist amplitude length gain color colour shape "
    "age sex gender handedness handed arm dominant side left right group site lab tester "
    "experimenter device screen browser mouse button key keys resp response frame rate version "
    "seed note notes comment comments remark instruction instructions cue context jump cw ccw "
    "sign unnamed row count total attention confidence rating difficulty treffer erfolg fehler "
    "zeit dauer grosse groesse abstand alter geschlecht gruppe temps duree taille groupe reussi "
    "tiempo tamano edad grupo acierto remarks soa isi jitter foreperiod interval deadline force "
    "weight mass contrast reached acquired attempts quality amp diam eccentricity dose dosage mg "
    "drug medication stimulation tdcs tacs tms dbs dual secondary posture fatigue sleepiness",
    "filler": "is has was flag on with of the to in at for and per status state enabled active "
    "present available given provided only zero value deg degs degree degrees rad radians grad "
    "mit an des der avec de du la con del com met あり 有",
}
